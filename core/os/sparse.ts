// Containers that take their space from the host only as they are written.
import { fstat, fstatSync, statfsSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { promisify } from 'node:util';
import { firstHole } from '../../native/addon/files';

const LOW_BYTES = 256 * 1024 * 1024;
/** The magic numbers of Btrfs, ZFS, bcachefs and NILFS, which need new blocks even to overwrite old ones. */
const COPY_ON_WRITE = [0x9123683e, 0x2fc12fc1, 0xca451a4e, 0x3434];

/** Whether a file has holes and fewer blocks than its size needs. Either sign alone misleads on some filesystems. */
export function isSparse(fd: number): boolean {
  const status = fstatSync(fd);
  if (!status.isFile() || status.blocks * 512 >= status.size) return false;
  const hole = firstHole(fd);
  return hole >= 0 && hole < status.size;
}

/** Whether a write within the file may find no room: it is sparse, or lies on a copy-on-write filesystem. */
export function canRunOutOfSpace(fd: number): boolean {
  if (!fstatSync(fd).isFile()) return false;
  return isSparse(fd) || COPY_ON_WRITE.includes(statfsSync(`/proc/self/fd/${fd}`).type >>> 0);
}

/** Returns how many bytes the file's holes would take if they were filled, and how many its disk has free. */
export async function spaceOwed(fd: number): Promise<{ owed: number; free: number }> {
  const [{ size, blocks }, { bavail, bsize }] = await Promise.all([
    promisify(fstat)(fd),
    statfs(`/proc/self/fd/${fd}`),
  ]);
  return { owed: Math.max(size - blocks * 512, 0), free: bavail * bsize };
}

/** Whether the host of a sparse container is nearly full, with less room than the container may still take. */
export async function hostRunsLow(fd: number): Promise<boolean> {
  const { owed, free } = await spaceOwed(fd);
  return free < Math.min(owed, LOW_BYTES);
}
