import { CofferError } from '../base/errors';
import type { BlockDevice } from './block-device';
import { Damage } from './driver/refusal';
import { Store } from './driver/store';
import { clusterOffset } from './geometry';
import { probeFilesystem } from './probe';

/** For callers that report to the user, where the driver reports to a program. */
export function reportingDamage<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof Damage ? new CofferError('filesystem-damaged', { reason: error.message }) : error;
  }
}

export const hasBuiltInDriver = (filesystem?: string): boolean => filesystem === 'vfat' || filesystem === 'exfat';

/** How many bytes at the device's end no file uses. Undefined for a filesystem other than FAT and exFAT. */
export function freeRunAtEnd(device: BlockDevice): number | undefined {
  if (!hasBuiltInDriver(probeFilesystem(device))) return undefined;
  return reportingDamage(() => {
    const { heap, map } = new Store(device, true);
    return device.size - clusterOffset(heap.geometry, map.usedEnd());
  });
}
