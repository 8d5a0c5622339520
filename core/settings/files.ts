import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { CofferError, errnoOf, fileError } from '../base/errors';
import { MAX_SETTINGS_BYTES } from './xml';

/** Undefined when there is no such file. Reads one byte past the limit at most, and never waits on a pipe. */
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

/** Readers, and a restart after a power cut, see the old text or the new. A link keeps pointing where it did. */
export function replaceSettingsFile(path: string, text: string | undefined): void {
  const target = fs.existsSync(path) ? fs.realpathSync(path) : path;
  const temporary = `${target}.${randomUUID()}.tmp`;
  try {
    if (text === undefined) return fs.rmSync(target, { force: true });
    if (Buffer.byteLength(text) > MAX_SETTINGS_BYTES) {
      throw new CofferError('settings-too-large', { path, limit: MAX_SETTINGS_BYTES });
    }
    fs.mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
    const descriptor = fs.openSync(temporary, 'wx', 0o600);
    try {
      fs.writeFileSync(descriptor, text);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(temporary, target);
  } catch (error) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary);
    throw fileError(error, path);
  }
}

/** Renames a damaged file to a name that nothing has yet, and returns that. */
export function setAside(path: string): string {
  let kept = `${path}.damaged`;
  for (let number = 2; fs.existsSync(kept); number++) kept = `${path}.damaged-${number}`;
  try {
    fs.renameSync(path, kept);
  } catch (error) {
    throw fileError(error, path);
  }
  return kept;
}
