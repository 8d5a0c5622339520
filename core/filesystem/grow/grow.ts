// Grows FAT and exFAT. An interruption would damage the filesystem, so callers use an overlay (journal/overlay.ts). A
// hidden volume may lie in the old free space. So new clusters go past the old end, and the new head (the boot sectors,
// tables and fixed root) has to end before the first spared range, which is free space that must not be written (see
// spared.ts).
import { CofferError, errnoOf } from '../../base/errors';
import { MIN_EXPANSION_BYTES } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { GIB, KIB, readBytes } from '../bytes';
import { Store } from '../driver/store';
import { FAT_MAX_BYTES } from '../fat/format';
import { clusterOffset, FIRST_CLUSTER, type Geometry } from '../geometry';
import { BLOCK_BYTES, isUniform } from '../journal/overlay';
import { FILESYSTEMS } from '../kinds';
import { reportingDamage } from '../open';
import type { Range } from '../ranges';
import { exfatBoot, fatBoot } from './boot';
import { exfatLayouts, fatLayouts, grownExfat, grownFat } from './layout';
import { Rebuild, usedRootBytes } from './rebuild';
import { sparedRanges } from './spared';

/** The new tables are built in memory. */
const MAX_HEAD_BYTES = GIB;
/** What a journal takes besides the blocks that it holds: a little for each of them, and some blocks at the edges. */
const JOURNAL_OVERHEAD = { perBlock: 64, fixed: 24 * KIB };

export interface GrowthOptions {
  /** The volume's data size before this expansion. */
  oldSize: number;
  /** The caller knows that there is no hidden volume, so the old free space may be written where nothing else works. */
  mayUseFreeSpace?: boolean;
}

/** Does the writing that was planned. */
export type Growth = () => void;

/** Where a growth may write. */
interface Bounds {
  /** New clusters, and room for the journal of the head, lie at or after this offset. */
  scratchStart: number;
  /** The new head ends by this offset. */
  headEnd: number;
  /** What the new boot sector lists as spared. */
  spared: Range[];
}

const headLimit = (spared: Range[]): number => Math.min(MAX_HEAD_BYTES, ...spared.map(({ start }) => start));

/** Where the first free cluster lies, or the end of the heap. */
function firstFreeOffset({ heap: { geometry }, map }: Store): number {
  let cluster = FIRST_CLUSTER;
  while (cluster < FIRST_CLUSTER + geometry.clusterCount && map.isUsed(cluster)) cluster++;
  return clusterOffset(geometry, cluster);
}

/** About how much room a journal of the head takes. A block of one repeated byte takes next to none. */
function journalBytesFor(head: Buffer): number {
  let bytes = JOURNAL_OVERHEAD.fixed;
  for (let at = 0; at < head.length; at += BLOCK_BYTES) {
    bytes += JOURNAL_OVERHEAD.perBlock + (isUniform(head.subarray(at, at + BLOCK_BYTES)) ? 0 : BLOCK_BYTES);
  }
  return bytes;
}

/** The growth to the layout `next`, or undefined if it does not fit within the bounds. */
function planLayout(old: Store, next: Geometry, { scratchStart, headEnd, spared }: Bounds): Growth | undefined {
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
  const usedEnd = Math.max(clusterOffset(before, old.map.usedEnd()), clusterOffset(next, rebuild.used.usedEnd()));
  const journalRoom = device.size - Math.max(usedEnd, scratchStart);
  if (head.length > headEnd || journalRoom < journalBytesFor(head)) return undefined;

  const boot = readBytes(device, 0, 512);
  head.set(
    old.dialect.extended ? exfatBoot(boot, next, spared) : fatBoot(boot, before, next, spared, rebuild.used.free),
  );
  return () => {
    for (const write of rebuild.writes) write();
    device.write(head, 0);
  };
}

/**
 * Where the old space may be taken to end, safest first. If the volume itself does not grow, the filesystem is catching
 * up with an earlier expansion, which it could never do if all of the volume counted as old. A formatter may have
 * stopped a little short of the volume's end, so a margin after the filesystem is kept if possible.
 */
function oldEnds({ totalBytes }: Geometry, oldSize: number, size: number): number[] {
  if (oldSize < size || oldSize - totalBytes < MIN_EXPANSION_BYTES) return [oldSize];
  return [totalBytes + MIN_EXPANSION_BYTES, totalBytes];
}

/** The best growth that writes nothing where a hidden volume may lie and whose head ends by `mostHeadBytes`, if any. */
function planSparing(old: Store, oldSize: number, mostHeadBytes: number): Growth | undefined {
  const { device, geometry: before } = old.heap;
  const boot = readBytes(device, 0, 512);
  const usedBytes = (before.clusterCount - old.map.free) * before.clusterBytes;
  for (const oldEnd of oldEnds(before, oldSize, device.size).filter((end) => end < device.size)) {
    const spared = sparedRanges(old, boot, oldEnd);
    const headEnd = Math.min(headLimit(spared), mostHeadBytes);
    const layouts = old.dialect.extended
      ? exfatLayouts(before, device.size)
      : fatLayouts(before, device.size, headEnd, usedRootBytes(old));
    for (const next of layouts) {
      const copiesAll = next.clusterBytes !== before.clusterBytes;
      const gainsRoom = next.clusterCount * next.clusterBytes > before.clusterCount * before.clusterBytes;
      if (!gainsRoom || (copiesAll && usedBytes > device.size - oldEnd)) continue;
      const growth = planLayout(old, next, { scratchStart: oldEnd, headEnd, spared });
      if (growth) return growth;
    }
  }
  return undefined;
}

/**
 * Plans the growth of the filesystem to the size of `device`. It only reads, and only from the present filesystem, so
 * `device` may claim a size that it does not have yet. Throws 'growth-too-large' or 'growth-too-small' if the
 * filesystem cannot take that size, and 'growth-needs-free-space' if it can only by writing where a hidden volume may
 * lie. Also throws 'filesystem-unclean' or 'filesystem-damaged'.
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
  if (plain.clusterCount <= before.clusterCount) return () => {};
  if (old.dialect.wasDirty) throw new CofferError('filesystem-unclean');

  // The second choice lets the tables cover holes among the first files, where no hidden volume is ever made.
  const sparing = reportingDamage(
    () => planSparing(old, oldSize, firstFreeOffset(old)) ?? planSparing(old, oldSize, MAX_HEAD_BYTES),
  );
  if (sparing) return sparing;
  const unsparing = reportingDamage(() =>
    planLayout(old, plain, { scratchStart: 0, headEnd: MAX_HEAD_BYTES, spared: [] }),
  );
  if (!unsparing) throw new CofferError('growth-too-small', { filesystem });
  if (!mayUseFreeSpace) throw new CofferError('growth-needs-free-space', { filesystem });
  return unsparing;
}
