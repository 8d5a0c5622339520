// Which mount a path leads to, and which sandboxes have a copy of it.
import { closeSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { CofferError } from '../base/errors';
import { isMountPoint, listKernelFolder, readKernelFile, unescapeKernelPath } from './kernel';

/** The flag of open(2) that opens a path without asking its filesystem anything. Node has no constant for it. */
export const O_PATH = 0o10000000;

function mountIdOf(path: string): string | undefined {
  const fd = openSync(path, O_PATH);
  try {
    return /^mnt_id:\s*(\d+)/m.exec(readKernelFile(`/proc/self/fdinfo/${fd}`))?.[1];
  } finally {
    closeSync(fd);
  }
}

/**
 * Throws 'directory-in-use' if something is mounted on this real path, even a FUSE mount that this user may not open.
 * The table alone does not tell, since it also lists mounts that a later one above them hides.
 */
export function refuseIfCovered(path: string): void {
  if (isMountPoint(path) && mountIdOf(path) !== mountIdOf(dirname(path))) {
    throw new CofferError('directory-in-use', { path });
  }
}

const mountsSeenBy = (pid: string): string[][] =>
  readKernelFile(`/proc/${pid}/mountinfo`)
    .split('\n')
    .map((line) => line.split(' '));

/** The mount points at which other mount namespaces have the filesystem with this major:minor, as they see them. */
export function findMountCopies(number: string): string[] {
  const own = new Set(mountsSeenBy('self').map(([id]) => id));
  const points = listKernelFolder('/proc')
    .filter((pid) => /^\d+$/.test(pid))
    .flatMap((pid) => mountsSeenBy(pid).filter((fields) => fields[2] === number && !own.has(fields[0])))
    .map((fields) => unescapeKernelPath(fields[4]));
  return [...new Set(points)];
}
