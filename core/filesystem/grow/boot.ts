// The boot sectors of a resized filesystem, which keep the old one's serial number and label.
import { BOOT_SECTORS, bootChecksum, bootRegions, SERIAL_OFFSET } from '../exfat/boot';
import { identityOffset, reservedSectors } from '../fat/boot';
import type { Geometry } from '../geometry';
import type { Range } from '../ranges';
import { listRanges } from './spared';

const FAT32_BACKUP_FIELD = 50;

/** Builds both boot regions of exFAT for the layout `next`. They list the `spared` ranges (see spared.ts). */
export function exfatBoot(oldBoot: Buffer, next: Geometry, spared: Range[]): Buffer {
  const { sectorSize } = next;
  const serial = oldBoot.subarray(SERIAL_OFFSET, SERIAL_OFFSET + 4);
  const region = bootRegions(next, serial).subarray(0, BOOT_SECTORS * sectorSize);
  listRanges(region, spared);
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(bootChecksum(region, sectorSize));
  region.fill(checksum, (BOOT_SECTORS - 1) * sectorSize);
  return Buffer.concat([region, region]);
}

/**
 * Builds FAT's sectors before the first table, for the layout `next`. They list the `spared` ranges (see spared.ts).
 */
export function fatBoot(oldBoot: Buffer, before: Geometry, next: Geometry, spared: Range[], free: number): Buffer {
  const at = identityOffset(before) + 3;
  const identity = { serial: oldBoot.subarray(at, at + 4), label: oldBoot.subarray(at + 4, at + 15) };
  const reserved = reservedSectors(next, identity, free);
  listRanges(reserved, spared);
  if (next.tableBits === 28) {
    reserved.copyWithin(reserved.readUInt16LE(FAT32_BACKUP_FIELD) * next.sectorSize, 0, next.sectorSize);
  }
  return reserved;
}
