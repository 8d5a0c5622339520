// Growing FAT and exFAT. An interruption leaves the filesystem as it was, or with a growth that `finishGrowth` ends.
// A hidden volume may lie in the old free space, so all that is new goes past the old end, and the new head (the boot
// sectors, tables and fixed root) has to end before the first range that is spared.
import { CofferError, errnoOf } from '../../base/errors';
import { MIN_EXPANSION_BYTES, roundDown } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { GIB, readBytes } from '../bytes';
import { Store, type Flush } from '../driver/store';
import { FAT_MAX_BYTES } from '../fat/format';
import { clusterOffset, type Geometry } from '../geometry';
import { FILESYSTEMS } from '../kinds';
import { reportingDamage } from '../open';
import { exfatBoot, fatBoot } from './boot';
import { replaceHead } from './journal';
import { exfatLayouts, fatLayouts, grownExfat, grownFat } from './layout';
import { Rebuild, usedRootBytes } from './rebuild';
import { sparedRanges, type Range } from './spared';

/** The new tables are built in memory. */
const MAX_HEAD_BYTES = GIB;

export interface GrowthOptions {
  /** The volume's data size before this expansion. */
  oldSize: number;
  /** The caller knows that there is no hidden volume, so the old free space may be written where nothing else works. */
  mayUseFreeSpace?: boolean;
}

/** Does the writing that was planned. */
export type Growth = (flush: Flush) => Promise<void>;

/** Where a growth may write. */
interface Bounds {
  /** New clusters and the waiting copy of the head lie at or after this offset. */
  scratchStart: number;
  spared: Range[];
}

const headLimit = (spared: Range[]): number => Math.min(MAX_HEAD_BYTES, ...spared.map(({ start }) => start));

/** The growth to the layout `next`, or undefined if it does not fit within the bounds. */
function planLayout(old: Store, next: Geometry, { scratchStart, spared }: Bounds): Growth | undefined {
  const { device, geometry: before } = old.heap;
  if (next.heapOffset > MAX_HEAD_BYTES) return undefined;
  const rebuild = new Rebuild(old, next, scratchStart);
  try {
    next.rootCluster = rebuild.root();
  } catch (error) {
    if (errnoOf(error) === 'ENOSPC') return undefined;
    throw error;
  }
  const head = rebuild.head();
  const waitingAt = roundDown(device.size - head.length, 512);
  const usedEnd = Math.max(clusterOffset(before, old.map.usedEnd()), clusterOffset(next, rebuild.used.usedEnd()));
  if (head.length > headLimit(spared) || waitingAt < Math.max(usedEnd, scratchStart)) return undefined;

  const boot = readBytes(device, 0, 512);
  head.set(
    old.dialect.extended ? exfatBoot(boot, next, spared) : fatBoot(boot, before, next, spared, rebuild.used.free),
  );
  return async (flush) => {
    for (const write of rebuild.writes) write();
    await replaceHead(device, head, waitingAt, flush);
  };
}

/**
 * Where the old space may be taken to end, safest first. A filesystem that is smaller than its volume by a whole
 * expansion was left so by one, which could never be finished if all of the volume counted as old. A formatter may have
 * stopped a little short of the volume's end, so a margin after the filesystem is kept if possible.
 */
function oldEnds({ totalBytes }: Geometry, oldSize: number): number[] {
  if (oldSize - totalBytes < MIN_EXPANSION_BYTES) return [oldSize];
  return [oldSize, totalBytes + MIN_EXPANSION_BYTES, totalBytes];
}

/** The best growth that writes nothing where a hidden volume may lie, if there is one. */
function planSparing(old: Store, oldSize: number): Growth | undefined {
  const { device, geometry: before } = old.heap;
  const boot = readBytes(device, 0, 512);
  const usedBytes = (before.clusterCount - old.map.free) * before.clusterBytes;
  for (const oldEnd of oldEnds(before, oldSize).filter((end) => end < device.size)) {
    const spared = sparedRanges(old, boot, oldEnd);
    const layouts = old.dialect.extended
      ? exfatLayouts(before, device.size)
      : fatLayouts(before, device.size, headLimit(spared), usedRootBytes(old));
    for (const next of layouts) {
      const copiesAll = next.clusterBytes !== before.clusterBytes;
      const gainsRoom = next.clusterCount * next.clusterBytes > before.clusterCount * before.clusterBytes;
      if (!gainsRoom || (copiesAll && usedBytes > device.size - oldEnd)) continue;
      const growth = planLayout(old, next, { scratchStart: oldEnd, spared });
      if (growth) return growth;
    }
  }
  return undefined;
}

/**
 * Plans the growth of the filesystem to the size of `device`. It only reads, and only from the present filesystem, so
 * `device` may claim a size that it does not have yet. Throws 'growth-too-large' or 'growth-too-small' if the filesystem
 * cannot take that size, and 'growth-needs-free-space' if it can only by writing where a hidden volume may lie.
 */
export function planGrowth(device: BlockDevice, { oldSize, mayUseFreeSpace }: GrowthOptions): Growth {
  const old = reportingDamage(() => new Store(device, { readOnly: true }));
  const before = old.heap.geometry;
  const isExfat = old.dialect.extended;
  const filesystem = FILESYSTEMS[isExfat ? 'exfat' : 'fat'];
  const plain = isExfat ? grownExfat(before, device.size) : grownFat(before, device.size);
  if (
    !plain ||
    plain.heapOffset > MAX_HEAD_BYTES ||
    before.tableCount > (isExfat ? 1 : 2) ||
    (!isExfat && device.size > FAT_MAX_BYTES)
  ) {
    throw new CofferError('growth-too-large', { filesystem });
  }
  if (plain.clusterCount <= before.clusterCount) return async () => {};
  if (old.dialect.wasDirty) throw new CofferError('filesystem-unclean');

  const sparing = reportingDamage(() => planSparing(old, oldSize));
  if (sparing) return sparing;
  const unsparing = reportingDamage(() => planLayout(old, plain, { scratchStart: 0, spared: [] }));
  if (!unsparing) throw new CofferError('growth-too-small', { filesystem });
  if (!mayUseFreeSpace) throw new CofferError('growth-needs-free-space', { filesystem });
  return unsparing;
}
