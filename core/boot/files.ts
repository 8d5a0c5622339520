import { closeSync, fchmodSync, fsyncSync, openSync, renameSync, writeFileSync } from 'node:fs';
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
