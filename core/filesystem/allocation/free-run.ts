import type { BlockDevice } from '../block-device';
import { allocatedRanges } from './used-ranges';

/**
 * How many bytes follow the filesystem's last allocated one, or undefined where Coffer cannot tell. NTFS's backup boot
 * sector is among them. Throws as `usedRanges` does.
 */
export function freeRunAtEnd(device: BlockDevice): number | undefined {
  const last = allocatedRanges(device)?.at(-1);
  return last && device.size - last.end;
}
