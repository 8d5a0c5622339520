import { randomBytes } from 'node:crypto';
import { CofferError } from '../../base/errors';
import { roundDown, roundUp } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { GIB, isPowerOfTwo, KIB, MIB, writePadded, writeZeros } from '../bytes';
import { FIRST_CLUSTER, fixedRootOffset, tableBytesFor, type Geometry } from '../geometry';
import { FILESYSTEMS } from '../kinds';
import { FIXED_DISK, MAX_CLUSTERS, reservedSectors } from './boot';
import { VOLUME_LABEL } from './entries';

const FAT_MIN_BYTES = 36 * KIB;
export const FAT_MAX_BYTES = 2048 * GIB;
const MAX_CLUSTER_BYTES = 64 * KIB;
// Systems disagree on whether 4085 and 4086 clusters make a FAT12 or a FAT16.
const MIN_CLUSTERS = { 12: 4, 16: 4087, 28: 65525 } as const;
const TABLE_COUNT = 2;

/** [volumes below this size, their cluster size] */
const DEFAULT_CLUSTERS = [
  [MIB, 512],
  [8 * MIB, KIB],
  [65 * MIB, 2 * KIB],
  // The largest that still make a FAT32, whose top level can grow.
  [130 * MIB, KIB],
  [258 * MIB, 2 * KIB],
  [8 * GIB, 4 * KIB],
  [16 * GIB, 8 * KIB],
  [32 * GIB, 16 * KIB],
  [Infinity, 32 * KIB],
];

/**
 * Chooses the size of the root directory of a FAT12 or FAT16 of `size` bytes. It is generous, because that directory
 * cannot grow and each long name takes several entries.
 */
export const rootBytesFor = (size: number): number =>
  size < 256 * KIB ? 4 * KIB : Math.min(Math.max(roundDown(size / 64, 4 * KIB), 16 * KIB), 512 * KIB);

/** The layout with the most clusters that `size` and the width of the table allow. */
export function layOutFat(
  size: number,
  shape: Pick<Geometry, 'sectorSize' | 'clusterBytes' | 'rootBytes'>,
): Geometry | undefined {
  const { sectorSize, clusterBytes } = shape;
  const usable = Math.min(roundDown(size, sectorSize), 0xffffffff * sectorSize);
  for (const tableBits of [28, 16, 12] as const) {
    const rootBytes = tableBits === 28 ? 0 : roundUp(shape.rootBytes, sectorSize);
    const most = Math.min(Math.floor(usable / clusterBytes), MAX_CLUSTERS[tableBits]);
    const tableBytes = roundUp(tableBytesFor(tableBits, most), sectorSize);
    const afterReserved = TABLE_COUNT * tableBytes + rootBytes;
    // Clusters that line up with the host's pages are written without being read first.
    const alignment = size < MIB ? sectorSize : 4 * KIB;
    const heapOffset = roundUp((tableBits === 28 ? 32 : 1) * sectorSize + afterReserved, alignment);
    const fitting = Math.floor((usable - heapOffset) / clusterBytes);
    if (fitting < MIN_CLUSTERS[tableBits]) continue;
    if (fitting > MAX_CLUSTERS[28]) return undefined;
    const clusterCount = Math.min(fitting, most);
    return {
      sectorSize,
      totalBytes: clusterCount < fitting ? heapOffset + clusterCount * clusterBytes : usable,
      tableBits,
      tableOffset: heapOffset - afterReserved,
      tableBytes,
      tableCount: TABLE_COUNT,
      heapOffset,
      clusterBytes,
      clusterCount,
      rootCluster: tableBits === 28 ? FIRST_CLUSTER : 0,
      rootBytes,
    };
  }
  return undefined;
}

/**
 * Lays out a FAT filesystem of `size` bytes. The number of clusters decides between FAT12, FAT16 and FAT32. Throws
 * 'filesystem-too-small', 'filesystem-too-large' or 'cluster-size-invalid'.
 */
export function planFat(size: number, sectorSize: number, clusterBytes?: number): Geometry {
  const filesystem = FILESYSTEMS.fat;
  if (size < FAT_MIN_BYTES) throw new CofferError('filesystem-too-small', { filesystem, minimum: FAT_MIN_BYTES });
  if (size > FAT_MAX_BYTES) throw new CofferError('filesystem-too-large', { filesystem, maximum: FAT_MAX_BYTES });
  clusterBytes ??= Math.max(sectorSize, DEFAULT_CLUSTERS.find(([below]) => size < below)![1]);
  const allowed = isPowerOfTwo(clusterBytes) && clusterBytes >= sectorSize && clusterBytes <= MAX_CLUSTER_BYTES;
  const geometry = allowed && layOutFat(size, { sectorSize, clusterBytes, rootBytes: rootBytesFor(size) });
  if (!geometry) throw new CofferError('cluster-size-invalid', { filesystem, size: clusterBytes });
  return geometry;
}

/** The two reserved entries, and on FAT32 the root's chain of one cluster. */
function tableHead({ tableBits }: Geometry): Buffer {
  if (tableBits !== 28) return Buffer.alloc(tableBits / 4, 0xff).fill(FIXED_DISK, 0, 1);
  return Buffer.alloc(12, Buffer.from([0xff, 0xff, 0xff, 0x0f])).fill(FIXED_DISK, 0, 1);
}

/** Writes an empty FAT filesystem. Throws as `planFat` does, or the device's error. */
export function formatFat(
  device: BlockDevice,
  { clusterBytes, label }: { clusterBytes?: number; label?: string } = {},
): void {
  const geometry = planFat(device.size, device.sectorSize, clusterBytes);
  for (let copy = 0; copy < geometry.tableCount; copy++) {
    writePadded(device, tableHead(geometry), geometry.tableOffset + copy * geometry.tableBytes, geometry.tableBytes);
  }
  writeZeros(device, fixedRootOffset(geometry), geometry.rootBytes || geometry.clusterBytes);
  const identity = {
    serial: randomBytes(4),
    label: Buffer.from((label || 'NO NAME').toUpperCase().padEnd(11), 'latin1'),
  };
  if (label) device.write(Buffer.concat([identity.label, Buffer.of(VOLUME_LABEL)]), fixedRootOffset(geometry));
  device.write(reservedSectors(geometry, identity, geometry.clusterCount - 1), 0);
  device.flush();
}
