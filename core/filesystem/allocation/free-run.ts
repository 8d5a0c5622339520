import type { BlockDevice } from '../block-device';
import { Store } from '../driver/store';
import { clusterOffset } from '../geometry';
import { reportingDamage } from '../open';
import { probeFilesystem, type FilesystemType } from '../probe';
import { extUsedEnd } from './ext';
import { ntfsUsedEnd } from './ntfs';

function fatUsedEnd(device: BlockDevice): number {
  const { heap, map } = new Store(device, { readOnly: true });
  return clusterOffset(heap.geometry, map.usedEnd());
}

const USED_END: Partial<Record<FilesystemType, (device: BlockDevice) => number | undefined>> = {
  vfat: fatUsedEnd,
  exfat: fatUsedEnd,
  ext2: extUsedEnd,
  ext3: extUsedEnd,
  ext4: extUsedEnd,
  ntfs: ntfsUsedEnd,
};

/** How many bytes at the device's end the filesystem has no use for. Undefined where Coffer cannot tell. */
export function freeRunAtEnd(device: BlockDevice): number | undefined {
  const type = probeFilesystem(device);
  const end = reportingDamage(() => type && USED_END[type]?.(device));
  return end === undefined ? undefined : device.size - end;
}
