// Growing FAT and exFAT. An interruption leaves the filesystem as it was, or with a growth that `finishGrowth` ends.
import { CofferError, errnoOf } from '../../base/errors';
import { roundDown } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { GIB, readBytes } from '../bytes';
import { Store, type Flush } from '../driver/store';
import { bootRegions, SERIAL_OFFSET } from '../exfat/boot';
import { identityOffset, reservedSectors } from '../fat/boot';
import { FAT_MAX_BYTES } from '../fat/format';
import { FILESYSTEMS } from '../kinds';
import { reportingDamage } from '../open';
import { replaceHead } from './journal';
import { grownExfat, grownFat } from './layout';
import { Rebuild } from './rebuild';

/** The new tables are built in memory. */
const MAX_HEAD_BYTES = GIB;

export interface GrowthOptions {
  /** The volume's data size before this expansion. */
  oldSize: number;
  /** The caller knows that there is no hidden volume, so the old free space may be written where nothing else works. */
  mayUseFreeSpace?: boolean;
}

/**
 * Only reads, and only from the present filesystem, so `device` may claim a size that it does not have yet. Throws if
 * the filesystem cannot take that size. The result does the writing.
 */
export function planGrowth(device: BlockDevice, _options: GrowthOptions): (flush: Flush) => Promise<void> {
  const old = reportingDamage(() => new Store(device, { readOnly: true }));
  const before = old.heap.geometry;
  const isExfat = old.dialect.extended;
  const filesystem = FILESYSTEMS[isExfat ? 'exfat' : 'fat'];
  const next = (isExfat ? grownExfat : grownFat)(before, device.size);
  if (
    !next ||
    next.heapOffset > MAX_HEAD_BYTES ||
    before.tableCount > (isExfat ? 1 : 2) ||
    (!isExfat && device.size > FAT_MAX_BYTES)
  ) {
    throw new CofferError('growth-too-large', { filesystem });
  }
  if (next.clusterCount <= before.clusterCount) return async () => {};
  if (old.dialect.wasDirty) throw new CofferError('filesystem-unclean');

  const waitingAt = roundDown(device.size - next.heapOffset, 512);
  try {
    const rebuild = new Rebuild(old, next, device, waitingAt);
    next.rootCluster = reportingDamage(() => rebuild.root());
    const boot = readBytes(device, 0, 512);
    const at = isExfat ? SERIAL_OFFSET : identityOffset(before) + 3;
    const identity = { serial: boot.subarray(at, at + 4), label: boot.subarray(at + 4, at + 15) };
    rebuild.head.set(isExfat ? bootRegions(next, identity.serial) : reservedSectors(next, identity, rebuild.used.free));
    return async (flush) => {
      for (const write of rebuild.writes) write();
      await replaceHead(device, rebuild.head, waitingAt, flush);
    };
  } catch (error) {
    throw errnoOf(error) === 'ENOSPC' ? new CofferError('growth-too-small', { filesystem }) : error;
  }
}
