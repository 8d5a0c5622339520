import { closeSync, existsSync, fchmodSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Whole or not at all, whenever the power fails. */
export function replaceFile(path: string, contents: string | Uint8Array, mode = 0o644): void {
  const draft = `${path}.coffer-new`;
  const save = (fd: number): void => (fsyncSync(fd), closeSync(fd));
  const fd = openSync(draft, 'w', mode);
  fchmodSync(fd, mode);
  writeFileSync(fd, contents);
  save(fd);
  renameSync(draft, path);
  save(openSync(dirname(path), 'r'));
}

/** Overwritten where it lies, and then removed. */
export function wipeFile(path: string): void {
  if (!existsSync(path)) return;
  writeFileSync(path, Buffer.alloc(statSync(path).size), { flag: 'r+', flush: true });
  rmSync(path);
}
