import { type Geometry, isCluster, tableBytesFor } from '../geometry';

export const MAX_CLUSTERS = 2 ** 32 - 11;
/** The number of sectors in the boot region. A backup of the same length follows the region. */
export const BOOT_SECTORS = 12;
export const SERIAL_OFFSET = 100;
export const FLAGS_OFFSET = 106;
export const PERCENT_USED_OFFSET = 112;
const NAME = 'EXFAT   ';

/** Whether the boot sector has exFAT's name. Nothing else is checked. */
export const looksLikeExfat = (boot: Buffer): boolean => boot.toString('latin1', 3, 11) === NAME;

/** Computes exFAT's checksum of a boot region or an up-case table, leaving out the bytes at the `skipped` offsets. */
export function checksum32(bytes: Uint8Array, skipped: number[] = []): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (!skipped.includes(at)) sum = (((sum << 31) | (sum >>> 1)) + bytes[at]) >>> 0;
  }
  return sum;
}

/** The checksum that the last sector of an exFAT boot region must hold. */
export const bootChecksum = (region: Buffer, sectorSize: number): number =>
  checksum32(region.subarray(0, (BOOT_SECTORS - 1) * sectorSize), [
    FLAGS_OFFSET,
    FLAGS_OFFSET + 1,
    PERCENT_USED_OFFSET,
  ]);

/** Reads the geometry from an exFAT boot sector. Returns undefined if it is not exFAT or its numbers are impossible. */
export function parseExfatBoot(boot: Buffer): Geometry | undefined {
  const [sectorShift, clusterShift, tableCount] = boot.subarray(108, 111);
  const sectorSize = 2 ** sectorShift;
  const geometry: Geometry = {
    sectorSize,
    totalBytes: Number(boot.readBigUInt64LE(72)) * sectorSize,
    tableBits: 32,
    tableOffset: boot.readUInt32LE(80) * sectorSize,
    tableBytes: boot.readUInt32LE(84) * sectorSize,
    tableCount,
    activeTable: boot[FLAGS_OFFSET] & 1,
    heapOffset: boot.readUInt32LE(88) * sectorSize,
    clusterBytes: sectorSize * 2 ** clusterShift,
    clusterCount: boot.readUInt32LE(92),
    rootCluster: boot.readUInt32LE(96),
    rootBytes: 0,
  };
  const { tableOffset, tableBytes, heapOffset, clusterBytes, clusterCount } = geometry;
  const possible =
    looksLikeExfat(boot) &&
    boot[105] === 1 &&
    sectorShift >= 9 &&
    sectorShift <= 12 &&
    sectorShift + clusterShift <= 25 &&
    tableCount <= 2 &&
    geometry.activeTable! < tableCount &&
    tableOffset >= 2 * BOOT_SECTORS * sectorSize &&
    tableBytes >= tableBytesFor(32, clusterCount) &&
    heapOffset >= tableOffset + tableCount * tableBytes &&
    clusterCount <= MAX_CLUSTERS &&
    heapOffset + clusterCount * clusterBytes <= geometry.totalBytes &&
    isCluster(geometry, geometry.rootCluster);
  return possible ? geometry : undefined;
}

/** Builds the boot region for this geometry, followed by its backup. */
export function bootRegions(geometry: Geometry, serial: Uint8Array): Buffer {
  const { sectorSize } = geometry;
  const region = Buffer.alloc(BOOT_SECTORS * sectorSize);
  region.set([0xeb, 0x76, 0x90]);
  region.write(NAME, 3, 'latin1');
  region.writeBigUInt64LE(BigInt(geometry.totalBytes / sectorSize), 72);
  region.writeUInt32LE(geometry.tableOffset / sectorSize, 80);
  region.writeUInt32LE(geometry.tableBytes / sectorSize, 84);
  region.writeUInt32LE(geometry.heapOffset / sectorSize, 88);
  region.writeUInt32LE(geometry.clusterCount, 92);
  region.writeUInt32LE(geometry.rootCluster, 96);
  region.set(serial, SERIAL_OFFSET);
  region.writeUInt16LE(0x0100, 104);
  region.set([Math.log2(sectorSize), Math.log2(geometry.clusterBytes / sectorSize), geometry.tableCount, 0x80], 108);
  region.fill(0xf4, 120, 510); // Boot code that halts.
  region.writeUInt16LE(0xaa55, 510);
  for (let sector = 1; sector <= 8; sector++) region.writeUInt16LE(0xaa55, (sector + 1) * sectorSize - 2);
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(bootChecksum(region, sectorSize));
  region.fill(checksum, (BOOT_SECTORS - 1) * sectorSize);
  return Buffer.concat([region, region]);
}
