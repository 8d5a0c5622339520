import { roundUp } from '../../format/layout';
import { isPowerOfTwo } from '../bytes';
import { type Geometry, isCluster, ENTRY_BYTES, tableBytesFor } from '../geometry';

export const MAX_CLUSTERS = { 12: 4084, 16: 65524, 28: 0x0ffffff4 } as const;
export const FIXED_DISK = 0xf8;
const INFO_SECTOR = 1;
export const BACKUP_SECTOR = 6;
const NOT_MIRRORED = 0x80;
const INFO_SIGNATURE = 0x41615252;
export const UNKNOWN_COUNT = 0xffffffff;

/** Where the drive number, state, serial number and label begin. */
export const identityOffset = (geometry: Geometry): number => (geometry.tableBits === 28 ? 64 : 36);

/** Whether the numbers in a boot sector are plausible for FAT. */
export const looksLikeFat = (boot: Buffer): boolean =>
  [512, 1024, 2048, 4096].includes(boot.readUInt16LE(11)) &&
  isPowerOfTwo(boot[13]) &&
  boot.readUInt16LE(14) > 0 &&
  boot[16] >= 1 &&
  boot[16] <= 4 &&
  (boot[21] === 0xf0 || boot[21] >= FIXED_DISK);

/** Reads the geometry from a FAT boot sector. Returns undefined if its numbers are impossible. */
export function parseFatBoot(boot: Buffer): Geometry | undefined {
  if (!looksLikeFat(boot)) return undefined;
  const sectorSize = boot.readUInt16LE(11);
  const isFat32 = boot.readUInt16LE(22) === 0;
  const tableOffset = boot.readUInt16LE(14) * sectorSize;
  const tableBytes = (isFat32 ? boot.readUInt32LE(36) : boot.readUInt16LE(22)) * sectorSize;
  const rootBytes = boot.readUInt16LE(17) * ENTRY_BYTES;
  const totalBytes = (boot.readUInt16LE(19) || boot.readUInt32LE(32)) * sectorSize;
  const heapOffset = tableOffset + boot[16] * tableBytes + roundUp(rootBytes, sectorSize);
  const clusterBytes = boot[13] * sectorSize;
  const heapClusters = Math.floor((totalBytes - heapOffset) / clusterBytes);
  const narrowBits = heapClusters > MAX_CLUSTERS[12] ? 16 : 12;
  const tableBits = isFat32 ? 28 : narrowBits;
  // Some formatters leave the table a few entries short of the heap.
  const tableClusters = Math.floor((tableBytes * 8) / (isFat32 ? 32 : tableBits)) - 2;
  const geometry: Geometry = {
    sectorSize,
    totalBytes,
    tableBits,
    tableOffset,
    tableBytes,
    tableCount: boot[16],
    activeTable: isFat32 && boot[40] & NOT_MIRRORED ? boot[40] & 0x0f : undefined,
    heapOffset,
    clusterBytes,
    clusterCount: Math.min(heapClusters, tableClusters),
    rootCluster: isFat32 ? boot.readUInt32LE(44) : 0,
    rootBytes,
  };
  const possible =
    geometry.clusterCount >= 1 &&
    geometry.clusterCount <= MAX_CLUSTERS[tableBits] + 1 &&
    tableBytesFor(tableBits, geometry.clusterCount) <= tableBytes &&
    (geometry.activeTable ?? 0) < geometry.tableCount &&
    (isFat32 ? rootBytes === 0 && isCluster(geometry, geometry.rootCluster) : rootBytes > 0);
  return possible ? geometry : undefined;
}

/** Whether the sector starts with the signature of FAT32's FSInfo sector. */
export const isInfoSector = (sector: Buffer): boolean => sector.readUInt32LE(0) === INFO_SIGNATURE;

/** Makes a FAT32 FSInfo sector with this count of free clusters. */
export function infoSector(freeClusters: number): Buffer {
  const info = Buffer.alloc(512);
  info.writeUInt32LE(INFO_SIGNATURE, 0);
  info.writeUInt32LE(0x61417272, 484);
  info.writeUInt32LE(freeClusters, 488);
  info.writeUInt32LE(UNKNOWN_COUNT, 492);
  info.writeUInt16LE(0xaa55, 510);
  return info;
}

export interface FatIdentity {
  serial: Uint8Array;
  /** Eleven bytes. */
  label: Uint8Array;
}

function bootSector(geometry: Geometry, { serial, label }: FatIdentity): Buffer {
  const { sectorSize, tableBits } = geometry;
  const sectors = geometry.totalBytes / sectorSize;
  const identity = identityOffset(geometry);
  const code = identity + 26;
  const boot = Buffer.alloc(512);
  boot.set([0xeb, code - 2, 0x90]);
  boot.write('MSDOS5.0', 3, 'latin1');
  boot.writeUInt16LE(sectorSize, 11);
  boot[13] = geometry.clusterBytes / sectorSize;
  boot.writeUInt16LE(geometry.tableOffset / sectorSize, 14);
  boot[16] = geometry.tableCount;
  boot.writeUInt16LE(geometry.rootBytes / ENTRY_BYTES, 17);
  if (tableBits !== 28 && sectors <= 0xffff) boot.writeUInt16LE(sectors, 19);
  else boot.writeUInt32LE(sectors, 32);
  boot[21] = FIXED_DISK;
  boot.writeUInt16LE(1, 24); // One sector a track and one head divide any size, which mtools insists on.
  boot.writeUInt16LE(1, 26);
  if (tableBits === 28) {
    boot.writeUInt32LE(geometry.tableBytes / sectorSize, 36);
    boot.writeUInt32LE(geometry.rootCluster, 44);
    boot.writeUInt16LE(INFO_SECTOR, 48);
    boot.writeUInt16LE(BACKUP_SECTOR, 50);
  } else {
    boot.writeUInt16LE(geometry.tableBytes / sectorSize, 22);
  }
  boot.set([0x80, 0, 0x29, ...serial, ...label], identity);
  boot.write(`FAT${tableBits === 28 ? 32 : tableBits}   `, identity + 18, 'latin1');
  boot.set([0xcd, 0x18, 0xeb, 0xfe], code); // Tells a BIOS that there is nothing to boot.
  boot.writeUInt16LE(0xaa55, 510);
  return boot;
}

/** Builds the sectors before the first table: the boot sector and, on FAT32, the FSInfo sector and their backups. */
export function reservedSectors(geometry: Geometry, identity: FatIdentity, freeClusters: number): Buffer {
  const reserved = Buffer.alloc(geometry.tableOffset);
  const boot = bootSector(geometry, identity);
  reserved.set(boot);
  if (geometry.tableBits === 28) {
    reserved.set(infoSector(freeClusters), INFO_SECTOR * geometry.sectorSize);
    reserved.copyWithin(BACKUP_SECTOR * geometry.sectorSize, 0, 2 * geometry.sectorSize);
  }
  return reserved;
}
