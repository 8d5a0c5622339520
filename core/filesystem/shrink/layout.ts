// The layouts that a shrunk FAT or exFAT can have. The clusters keep their size and their places on the device, so if
// the tables get smaller, the heap starts earlier by whole clusters.
import { roundDown, roundUp } from '../../format/layout';
import { KIB, MIB } from '../bytes';
import { BOOT_SECTORS } from '../exfat/boot';
import { BACKUP_SECTOR, MAX_CLUSTERS } from '../fat/boot';
import { rootBytesFor } from '../fat/format';
import { tableBytesFor, type Geometry } from '../geometry';

/** The number of clusters decides a FAT's width. Systems disagree about 4085 and 4086, so those are avoided. */
const MIN_CLUSTERS = { 12: 4, 16: 4087, 28: 65_525, 32: 4 } as const;
const MIN_EXFAT_BYTES = MIB;
const FAT32_RESERVED_SECTORS = 32;
const MAX_RESERVED_SECTORS = 0xffff;
/** The boot sector counts a fixed root's entries in 16 bits. */
const MAX_ROOT_BYTES = 2 * MIB - 4 * KIB;
/** What a root that becomes fixed gets for new entries, at least. */
const SPARE_ROOT_BYTES = 4 * KIB;
/** Tables that take no more of the new size than this stay as they are, since little then has to be rewritten. */
const TOLERATED_HEAD_SHARE = 1 / 32;

/** The first offset from `least` on at which the heap can start. */
function heapOffsetFrom(old: Geometry, least: number): number {
  return old.heapOffset + Math.ceil((least - old.heapOffset) / old.clusterBytes) * old.clusterBytes;
}

/** The layout with as many clusters as `size` holds, or undefined if they are too few for the table's width. */
function endingBy(layout: Geometry, size: number): Geometry | undefined {
  const { heapOffset, clusterBytes, tableBits, sectorSize } = layout;
  const clusterCount = Math.min(Math.floor((size - heapOffset) / clusterBytes), layout.clusterCount);
  const totalBytes = tableBits === 32 ? roundDown(size, sectorSize) : heapOffset + clusterCount * clusterBytes;
  if (clusterCount < MIN_CLUSTERS[tableBits] || (tableBits === 32 && totalBytes < MIN_EXFAT_BYTES)) return undefined;
  return { ...layout, clusterCount, totalBytes, activeTable: undefined };
}

function withOldTables(old: Geometry, size: number): Geometry | undefined {
  const hasRoomForBackup = old.tableBits !== 28 || old.tableOffset >= (BACKUP_SECTOR + 2) * old.sectorSize;
  return hasRoomForBackup ? endingBy(old, size) : undefined;
}

function exfatWithSmallerTable(old: Geometry, size: number): Geometry | undefined {
  const clusterCount = Math.floor(size / old.clusterBytes);
  const tableOffset = 2 * BOOT_SECTORS * old.sectorSize;
  const tableBytes = roundUp(tableBytesFor(32, clusterCount), old.sectorSize);
  const heapOffset = heapOffsetFrom(old, tableOffset + tableBytes);
  return endingBy({ ...old, tableOffset, tableBytes, heapOffset, clusterCount }, size);
}

function fatOfWidth(old: Geometry, size: number, tableBits: 12 | 16 | 28, rootBytes: number): Geometry | undefined {
  const { sectorSize, clusterBytes, tableCount } = old;
  const clusterCount = Math.min(Math.floor(size / clusterBytes), MAX_CLUSTERS[tableBits]);
  const tableBytes = roundUp(tableBytesFor(tableBits, clusterCount), sectorSize);
  const afterReserved = tableCount * tableBytes + rootBytes;
  const leastReserved = (tableBits === 28 ? FAT32_RESERVED_SECTORS : 1) * sectorSize;
  // Space that this width cannot number is left before the heap, where fewer files have to make way for it.
  const leastOffset = Math.max(leastReserved + afterReserved, size - (clusterCount + 1) * clusterBytes + 1);
  const heapOffset = heapOffsetFrom(old, leastOffset);
  const tableOffset = heapOffset - afterReserved;
  if (tableOffset > MAX_RESERVED_SECTORS * sectorSize) return undefined;
  return endingBy({ ...old, tableBits, tableOffset, tableBytes, rootBytes, heapOffset, clusterCount }, size);
}

function fatWithSmallerTables(old: Geometry, size: number, usedRootBytes: number): Geometry | undefined {
  const wide = old.tableBits === 28 ? fatOfWidth(old, size, 28, 0) : undefined;
  if (wide) return wide;
  const roomyRoot = Math.max(rootBytesFor(size), usedRootBytes + SPARE_ROOT_BYTES);
  const rootBytes = roundUp(old.rootBytes || Math.min(roomyRoot, MAX_ROOT_BYTES), old.sectorSize);
  if (rootBytes < usedRootBytes) return undefined;
  return fatOfWidth(old, size, 16, rootBytes) ?? fatOfWidth(old, size, 12, rootBytes);
}

/**
 * Returns the layouts that fit within `size`, best first. `usedRootBytes` is the space that the root's entries take.
 * Each layout still has the old `rootCluster`.
 */
export function shrunkLayouts(old: Geometry, size: number, usedRootBytes: number): Geometry[] {
  const kept = withOldTables(old, size);
  const smaller =
    old.tableBits === 32 ? exfatWithSmallerTable(old, size) : fatWithSmallerTables(old, size, usedRootBytes);
  const layouts = old.heapOffset <= size * TOLERATED_HEAD_SHARE ? [kept, smaller] : [smaller, kept];
  return layouts.filter((layout) => layout !== undefined);
}
