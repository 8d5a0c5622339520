import { randomBytes } from 'node:crypto';
import { CofferError } from '../../base/errors';
import { roundDown, roundUp } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { GIB, isPowerOfTwo, KIB, MIB, writePadded } from '../bytes';
import { clusterOffset, FIRST_CLUSTER, ENTRY_BYTES, tableBytesFor, type Geometry } from '../geometry';
import { FILESYSTEMS } from '../kinds';
import { packUpcase, standardUpcase } from '../upcase';
import { BOOT_SECTORS, bootRegions, checksum32, MAX_CLUSTERS } from './boot';
import { BITMAP, LABEL, setAllocation, UPCASE } from './entry-types';

const EXFAT_MIN_BYTES = MIB;
const MAX_CLUSTER_BYTES = 32 * MIB;
const UPCASE_BYTES = 5836;
/** Larger clusters keep the bitmap of a huge volume at 8 MiB. */
const COMFORTABLE_CLUSTERS = 2 ** 26;

function defaultClusterBytes(size: number): number {
  if (size <= 256 * MIB) return 4 * KIB;
  if (size <= 32 * GIB) return 32 * KIB;
  return Math.min(MAX_CLUSTER_BYTES, Math.max(128 * KIB, 2 ** Math.ceil(Math.log2(size / COMFORTABLE_CLUSTERS))));
}

/** The size of the allocation bitmap for this many clusters. */
export const bitmapBytes = (clusterCount: number): number => Math.ceil(clusterCount / 8);

/**
 * Computes the layout, or returns undefined if there would be too few or too many clusters. The bitmap, the up-case
 * table and the root follow each other at the start of the heap.
 */
function layOutExfat(size: number, sectorSize: number, clusterBytes: number): Geometry | undefined {
  const totalBytes = roundDown(size, sectorSize);
  const tableOffset = 2 * BOOT_SECTORS * sectorSize;
  const tableBytes = roundUp(tableBytesFor(32, Math.floor(totalBytes / clusterBytes)), sectorSize);
  const heapOffset = roundUp(tableOffset + tableBytes, Math.max(4 * KIB, Math.min(clusterBytes, MIB)));
  const clusterCount = Math.floor((totalBytes - heapOffset) / clusterBytes);
  const beforeRoot = Math.ceil(bitmapBytes(clusterCount) / clusterBytes) + Math.ceil(UPCASE_BYTES / clusterBytes);
  if (clusterCount < beforeRoot + 4 || clusterCount > MAX_CLUSTERS) return undefined;
  return {
    sectorSize,
    totalBytes,
    tableBits: 32,
    tableOffset,
    tableBytes,
    tableCount: 1,
    heapOffset,
    clusterBytes,
    clusterCount,
    rootCluster: FIRST_CLUSTER + beforeRoot,
    rootBytes: 0,
  };
}

/** Lays out an exFAT filesystem of `size` bytes. Throws 'filesystem-too-small' or 'cluster-size-invalid'. */
export function planExfat(size: number, sectorSize: number, clusterBytes = defaultClusterBytes(size)): Geometry {
  const filesystem = FILESYSTEMS.exfat;
  if (size < EXFAT_MIN_BYTES) throw new CofferError('filesystem-too-small', { filesystem, minimum: EXFAT_MIN_BYTES });
  const allowed = isPowerOfTwo(clusterBytes) && clusterBytes >= sectorSize && clusterBytes <= MAX_CLUSTER_BYTES;
  const geometry = allowed && layOutExfat(size, sectorSize, clusterBytes);
  if (!geometry) throw new CofferError('cluster-size-invalid', { filesystem, size: clusterBytes });
  return geometry;
}

/** Writes an empty exFAT filesystem. Throws as `planExfat` does, or the device's error. */
export function formatExfat(device: BlockDevice, options: { clusterBytes?: number; label?: string } = {}): void {
  const geometry = planExfat(device.size, device.sectorSize, options.clusterBytes);
  const { clusterBytes, clusterCount, rootCluster } = geometry;
  const upcase = packUpcase(standardUpcase());
  const upcaseCluster = rootCluster - Math.ceil(upcase.length / clusterBytes);
  const fillClusters = (head: Buffer, first: number, end: number): void =>
    writePadded(device, head, clusterOffset(geometry, first), (end - first) * clusterBytes);

  // The bitmap alone says what is free, so the rest of the table may hold anything.
  const table = Buffer.alloc((rootCluster + 1) * 4, 0xff).fill(0xf8, 0, 1);
  const bitmap = Buffer.alloc(bitmapBytes(rootCluster));
  for (let cluster = FIRST_CLUSTER; cluster <= rootCluster; cluster++) {
    if (cluster + 1 !== upcaseCluster && cluster + 1 < rootCluster) table.writeUInt32LE(cluster + 1, cluster * 4);
    bitmap[(cluster - FIRST_CLUSTER) >> 3] |= 1 << ((cluster - FIRST_CLUSTER) & 7);
  }
  writePadded(device, table, geometry.tableOffset, roundUp(table.length, geometry.sectorSize));
  fillClusters(bitmap, FIRST_CLUSTER, upcaseCluster);
  fillClusters(upcase, upcaseCluster, rootCluster);

  const entries = [LABEL, BITMAP, UPCASE].map((type) => Buffer.alloc(ENTRY_BYTES).fill(type, 0, 1));
  entries[0][1] = entries[0].write(options.label ?? '', 2, 'utf16le') / 2;
  setAllocation(entries[1], FIRST_CLUSTER, bitmapBytes(clusterCount));
  setAllocation(entries[2], upcaseCluster, upcase.length);
  entries[2].writeUInt32LE(checksum32(upcase), 4);
  fillClusters(Buffer.concat(entries), rootCluster, rootCluster + 1);

  device.write(bootRegions(geometry, randomBytes(4)), 0);
  device.flush();
}
