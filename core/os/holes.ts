import { fstatSync } from 'node:fs';
import { firstHole } from '../../native/addon/files';

/**
 * Whether the file is sparse and has a hole before `end`. Both the block count and the holes are checked, because some
 * filesystems count no blocks at all, and reserved blocks read as holes.
 */
export function hasHolesBefore(fd: number, end: number): boolean {
  const status = fstatSync(fd);
  if (!status.isFile() || status.blocks * 512 >= status.size) return false;
  const hole = firstHole(fd);
  return hole >= 0 && hole < end;
}
