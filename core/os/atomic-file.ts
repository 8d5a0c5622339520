import { randomUUID } from 'node:crypto';
import { chmodSync, closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errnoOf } from '../base/errors';

/** Makes a new or renamed name in `folder` survive a power cut. Throws the system's error if the disk fails. */
export function syncFolder(folder: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(folder, 'r');
    fsyncSync(fd);
  } catch (error) {
    // Not every filesystem can sync a folder, and not every folder may be read.
    if (errnoOf(error) === 'EIO') throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/**
 * Replaces the file at `path`, so that readers and a restart after a power cut see the old contents or the new.
 * A link at `path` is replaced, not followed. Throws the system's error, with the old file unchanged.
 */
export function replaceFileAtomically(path: string, contents: string | Uint8Array, mode: number): void {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(draft, contents, { flag: 'wx', mode, flush: true });
    // The umask may have removed bits from the mode that the file was created with.
    chmodSync(draft, mode);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
  syncFolder(dirname(path));
}
