// Resizing FAT and exFAT, which Coffer does itself.
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../../filesystem/block-device';
import { Store } from '../../filesystem/driver/store';
import { planGrowth } from '../../filesystem/grow/grow';
import { reportingDamage } from '../../filesystem/open';
import { examine } from '../../filesystem/recovery';
import { leastFatSize, shrinkFat } from '../../filesystem/shrink/shrink';
import type { Resizer } from './resizer';

function firstBytesOf(device: BlockDevice, size: number): BlockDevice {
  return {
    size,
    sectorSize: device.sectorSize,
    readOnly: device.readOnly,
    read: (into, offset) => device.read(into, offset),
    write: (from, offset) => device.write(from, offset),
    flush: () => device.flush(),
  };
}

/** Resizes FAT and exFAT. Its `resize` also throws what `planGrowth` throws, before it writes anything. */
export const fatResizer: Resizer = {
  requirePrograms() {},

  leastSize: async (device) => leastFatSize(device),

  async resize(device, { size, sparedEnd }, operation) {
    const { totalBytes } = reportingDamage(() => new Store(device, { readOnly: true })).heap.geometry;
    if (size < totalBytes) {
      await shrinkFat(device, size, operation.signal);
    } else if (size > totalBytes) {
      const options = { oldSize: sparedEnd ?? totalBytes, mayUseFreeSpace: sparedEnd === undefined };
      const grow = planGrowth(firstBytesOf(device, size), options);
      grow();
    }
  },

  async check(device) {
    const { damaged, needsRecovery, leakedBytes } = examine(device);
    if (damaged || needsRecovery || leakedBytes > 0) throw new CofferError('resize-check-failed', { output: '' });
  },
};
