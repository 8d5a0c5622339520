import { diskState, flushDiskSync, readDisk, writeDisk, type DiskHandle } from '../../native/addon/disk';
import type { BlockDevice } from '../filesystem/block-device';

export function blockDeviceOf(disk: DiskHandle, sectorSize = 512): BlockDevice {
  const { size, readOnly } = diskState(disk);
  return {
    size,
    sectorSize,
    readOnly,
    read: (into, offset) => readDisk(disk, into, offset),
    write: (from, offset) => writeDisk(disk, from, offset),
    flush: () => flushDiskSync(disk),
  };
}
