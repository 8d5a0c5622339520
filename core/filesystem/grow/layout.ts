// The layouts that a grown filesystem can have. While the cluster size stays, a larger table pushes the start of the
// heap up by whole clusters, so that the data stays where it is. Larger clusters make the table smaller instead.
import { roundDown, roundUp } from '../../format/layout';
import { KIB, MIB } from '../bytes';
import { MAX_CLUSTERS } from '../exfat/boot';
import { parseFatBoot, reservedSectors } from '../fat/boot';
import { layOutFat, rootBytesFor } from '../fat/format';
import { tableBytesFor, type Geometry } from '../geometry';

const PAGE = 4 * KIB;
const MAX_EXFAT_CLUSTER_BYTES = MIB;
const MAX_FAT_CLUSTER_BYTES = 64 * KIB;
/** Some old systems cannot read the largest clusters of FAT. */
const USUAL_FAT_CLUSTER_BYTES = 32 * KIB;
/** The 512 entries that other formatters give the top level of FAT16. */
const USUAL_ROOT_BYTES = 16 * KIB;

function heapOffsetFor(old: Geometry, clusterBytes: number, least: number): number {
  if (clusterBytes !== old.clusterBytes) return roundUp(least, PAGE);
  return old.heapOffset + roundUp(Math.max(least - old.heapOffset, 0), clusterBytes);
}

function* clusterSizes(old: Geometry, most: number): Generator<number> {
  yield old.clusterBytes;
  for (let clusterBytes = 2 * old.clusterBytes; clusterBytes <= most; clusterBytes *= 2) yield clusterBytes;
}

/** Returns the layout of exFAT grown to `size`, or undefined if it would have too many clusters or none. */
export function grownExfat(old: Geometry, size: number, clusterBytes = old.clusterBytes): Geometry | undefined {
  const totalBytes = roundDown(size, old.sectorSize);
  const tableBytes = roundUp(tableBytesFor(32, Math.floor(size / clusterBytes)), old.sectorSize);
  const heapOffset = heapOffsetFor(old, clusterBytes, old.tableOffset + tableBytes);
  const clusterCount = Math.floor((totalBytes - heapOffset) / clusterBytes);
  if (clusterCount < 1 || clusterCount > MAX_CLUSTERS) return undefined;
  return { ...old, totalBytes, tableBytes, heapOffset, clusterBytes, clusterCount, tableCount: 1, activeTable: 0 };
}

const fullRootBytes = (old: Geometry, size: number): number => Math.max(old.rootBytes, rootBytesFor(size));

function fatWith(old: Geometry, size: number, clusterBytes: number, rootBytes: number): Geometry | undefined {
  const identity = { serial: Buffer.alloc(4), label: Buffer.alloc(11) };
  // Moving the heap can leave a few clusters too few for the table's width. A slightly smaller size then fits.
  for (let less = 0; less < 4; less++) {
    const base = layOutFat(size - less * clusterBytes, { sectorSize: old.sectorSize, clusterBytes, rootBytes });
    if (!base) return undefined;
    const heapOffset = heapOffsetFor(old, clusterBytes, base.heapOffset);
    const tableOffset = base.tableOffset + heapOffset - base.heapOffset;
    if (tableOffset / old.sectorSize > 0xffff) return undefined;
    const clusterCount = Math.min(base.clusterCount, Math.floor((size - heapOffset) / clusterBytes));
    const next = {
      ...base,
      heapOffset,
      tableOffset,
      clusterCount,
      totalBytes: heapOffset + clusterCount * clusterBytes,
    };
    const fewest = { 12: 1, 16: 4087, 28: 65_525, 32: 0 }[next.tableBits];
    if (clusterCount >= fewest && parseFatBoot(reservedSectors(next, identity, 0))?.tableBits === next.tableBits) {
      return next;
    }
  }
  return undefined;
}

/** Returns the layout of FAT grown to `size` with its present cluster size, or undefined if there is none. */
export function grownFat(old: Geometry, size: number): Geometry | undefined {
  const next = fatWith(old, size, old.clusterBytes, fullRootBytes(old, size));
  return old.tableBits === 28 && next?.tableBits !== 28 ? undefined : next;
}

/** The layouts of exFAT at `size`, best first. */
export const exfatLayouts = (old: Geometry, size: number): Geometry[] =>
  [...clusterSizes(old, MAX_EXFAT_CLUSTER_BYTES)].flatMap((clusterBytes) => grownExfat(old, size, clusterBytes) ?? []);

/**
 * The layouts of FAT at `size` whose heap starts by `heapLimit`, best first. The top level of FAT12 and FAT16 gives up
 * a quarter of its room before the clusters get larger, and more only when that is not enough. It always keeps room for
 * as much again as it holds, which is `usedRootBytes`, unless it has less now.
 */
export function* fatLayouts(
  old: Geometry,
  size: number,
  heapLimit: number,
  usedRootBytes: number,
): Generator<Geometry> {
  const present = old.rootBytes || rootBytesFor(old.totalBytes);
  const needed = Math.max(Math.min(old.rootBytes || Infinity, 2 * usedRootBytes), Math.min(present, USUAL_ROOT_BYTES));
  const concessions = [
    { largestCluster: USUAL_FAT_CLUSTER_BYTES, smallestRoot: Math.max(needed, present * 0.75) },
    { largestCluster: MAX_FAT_CLUSTER_BYTES, smallestRoot: needed },
  ];
  for (const { largestCluster, smallestRoot } of concessions) {
    for (const clusterBytes of clusterSizes(old, largestCluster)) {
      for (let rootBytes = fullRootBytes(old, size); rootBytes > 0; rootBytes -= PAGE) {
        const next = fatWith(old, size, clusterBytes, rootBytes);
        if (!next || (next.tableBits !== 28 && rootBytes < smallestRoot)) break;
        if (next.heapOffset > heapLimit) continue;
        yield next;
        break;
      }
    }
  }
}
