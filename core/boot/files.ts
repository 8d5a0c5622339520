// Writing and removing the files that decide how the system starts.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { replaceFileAtomically } from '../os/atomic-file';

const DRAFT_SUFFIX = /\.[0-9a-f-]{36}\.tmp$/;

/**
 * Replaces a file atomically, after removing any draft of it that a power cut has left. Such a draft could hold volume
 * headers, or be read as settings by a tool that reads its whole folder. Throws the system's error.
 */
export function replaceFile(path: string, contents: string | Uint8Array, mode = 0o644): void {
  for (const name of readdirSync(dirname(path))) {
    const isDraft = DRAFT_SUFFIX.test(name) && name.replace(DRAFT_SUFFIX, '') === basename(path);
    if (isDraft) rmSync(join(dirname(path), name), { force: true });
  }
  replaceFileAtomically(path, contents, mode);
}

/** Overwrites a file with zeros in place, and then removes it. Does nothing if it is absent. Throws the system's error. */
export function wipeFile(path: string): void {
  if (!existsSync(path)) return;
  writeFileSync(path, Buffer.alloc(statSync(path).size), { flag: 'r+', flush: true });
  rmSync(path);
}

/** Copies a file atomically, with its permissions and its time. Throws the system's error. */
export function copyWithTime(from: string, to: string): void {
  const { mode, atime, mtime } = statSync(from);
  replaceFile(to, readFileSync(from), mode & 0o777);
  utimesSync(to, atime, mtime);
}

/** Whether `to` has the size and, to the second, the time of `from`. Throws the system's error if `from` is absent. */
export function isSameCopy(from: string, to: string): boolean {
  const original = statSync(from);
  const copy = statSync(to, { throwIfNoEntry: false });
  return copy?.size === original.size && Math.abs(copy.mtimeMs - original.mtimeMs) < 1000;
}
