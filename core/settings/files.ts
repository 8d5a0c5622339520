import fs from 'node:fs';
import { dirname } from 'node:path';
import { CofferError, errnoOf, fileError } from '../base/errors';
import { replaceFileAtomically } from '../os/atomic-file';
import { checkSettingsSize, MAX_SETTINGS_BYTES } from './xml';

/**
 * Reads a file, up to one byte past the size limit, or returns undefined if there is none. Throws 'is-directory',
 * 'not-a-file' or another file error.
 */
export function readSettingsFile(path: string): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    const status = fs.fstatSync(descriptor);
    if (!status.isFile()) throw new CofferError(status.isDirectory() ? 'is-directory' : 'not-a-file', { path });
    const bytes = Buffer.alloc(Math.min(status.size, MAX_SETTINGS_BYTES + 1));
    return bytes.subarray(0, fs.readSync(descriptor, bytes));
  } catch (error) {
    if (errnoOf(error) === 'ENOENT') return undefined;
    throw fileError(error, path);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

/**
 * Replaces the file atomically, or removes it if `text` is undefined. A link is followed and stays a link. Throws a
 * file error, and what `checkSettingsSize` throws.
 */
export function replaceSettingsFile(path: string, text: string | undefined): void {
  const target = fs.existsSync(path) ? fs.realpathSync(path) : path;
  try {
    if (text === undefined) {
      fs.rmSync(target, { force: true });
      return;
    }
    const bytes = Buffer.from(text);
    checkSettingsSize(bytes, path);
    fs.mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
    replaceFileAtomically(target, bytes, 0o600);
  } catch (error) {
    throw fileError(error, path);
  }
}

/**
 * Renames a file to NAME.damaged or NAME.old, with a number if that exists, and returns the new path. Throws a file
 * error.
 */
export function setAside(path: string, reason: 'damaged' | 'old' = 'damaged'): string {
  let kept = `${path}.${reason}`;
  for (let number = 2; fs.existsSync(kept); number++) kept = `${path}.${reason}-${number}`;
  try {
    fs.renameSync(path, kept);
  } catch (error) {
    throw fileError(error, path);
  }
  return kept;
}
