import { randomBytes } from 'node:crypto';
import { closeSync, fsync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { CofferError, withFileErrors } from '../base/errors';

async function syncFolder(folder: string): Promise<void> {
  let fd: number | undefined;
  try {
    fd = openSync(folder, 'r');
    await promisify(fsync)(fd);
  } catch {
    // Not every filesystem can sync a folder, and not every folder may be read.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Throws unless a new file may take this name. True if it would replace one. */
export function checkReplaceable(path: string, overwrite = false): boolean {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (!existing) return false;
  if (!existing.isFile()) throw new CofferError(existing.isDirectory() ? 'is-directory' : 'not-a-file', { path });
  if (!overwrite) throw new CofferError('file-exists', { path });
  return true;
}

/** Makes a private file. If `fill` fails the new file goes, and a file that it was to replace stays as it was. */
export function withNewFile<Result>(
  path: string,
  overwrite: boolean | undefined,
  fill: (fd: number) => Promise<Result> | Result,
): Promise<Result> {
  return withFileErrors(path, async () => {
    const replaced = checkReplaceable(path, overwrite) ? realpathSync(path) : undefined;
    const draft = replaced ? join(dirname(replaced), `.${randomBytes(8).toString('hex')}.part`) : path;
    const fd = openSync(draft, 'wx+', 0o600);
    try {
      const result = await fill(fd);
      await promisify(fsync)(fd);
      if (replaced) renameSync(draft, replaced);
      await syncFolder(dirname(draft));
      return result;
    } catch (error) {
      rmSync(draft, { force: true });
      throw error;
    } finally {
      closeSync(fd);
    }
  });
}

export const writeNewFile = (path: string, overwrite: boolean | undefined, bytes: Uint8Array): Promise<void> =>
  withNewFile(path, overwrite, (fd) => writeFileSync(fd, bytes));
