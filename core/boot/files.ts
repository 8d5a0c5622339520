// Writing and removing the files that decide how the system starts.
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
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
