// NTFS's spare copies: the boot sector in the device's last sector, and the first records in $MFTMirr.
import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
import { unlessDamaged } from '../driver/refusal';
import { Overlay } from '../journal/overlay';
import { FileTable, MIRRORED_RECORDS, parseNtfsBoot, type NtfsGeometry } from './file-table';
import { attributesIn, unseal } from './records';

/** What a stored record says, without the header that differs from one write to the next. Undefined if damaged. */
function contentsOf(stored: Buffer): Buffer | undefined {
  const record = unseal(stored, 'FILE');
  if (!record || !unlessDamaged(() => attributesIn(record))) return undefined;
  return record.subarray(record.readUInt16LE(20), record.readUInt32LE(24));
}

/** Makes the first records and their mirror agree. The table's own copy wins, unless it is damaged. */
export function matchMirror(device: BlockDevice, { tableOffset, mirrorOffset, recordBytes }: NtfsGeometry): void {
  for (let offset = 0; offset < MIRRORED_RECORDS * recordBytes; offset += recordBytes) {
    const own = readBytes(device, tableOffset + offset, recordBytes);
    const mirrored = readBytes(device, mirrorOffset + offset, recordBytes);
    const contents = contentsOf(own);
    const spare = contentsOf(mirrored);
    if (contents && !spare?.equals(contents)) device.write(own, mirrorOffset + offset);
    if (!contents && spare) device.write(mirrored, tableOffset + offset);
  }
}

/** The spare boot sector, if it is one and leads to a master file table. */
export function findSpareNtfsBoot(device: BlockDevice): Buffer | undefined {
  for (const sectorSize of [512, 1024, 2048, 4096].filter((size) => size < device.size)) {
    const boot = readBytes(device, device.size - sectorSize, sectorSize);
    const geometry = parseNtfsBoot(boot, device.size);
    if (geometry?.sectorSize !== sectorSize) continue;
    const trial = new Overlay(device);
    trial.write(boot, 0);
    matchMirror(trial, geometry);
    if (unlessDamaged(() => new FileTable(trial))) return boot;
  }
  return undefined;
}

/** Replaces a damaged boot sector or first record with its spare copy, where there is one. */
export function restoreNtfsSpares(device: BlockDevice): void {
  const spare = unlessDamaged(() => new FileTable(device)) ? undefined : findSpareNtfsBoot(device);
  if (spare) device.write(spare, 0);
  const geometry = parseNtfsBoot(readBytes(device, 0, 512), device.size);
  if (!geometry) return;
  // A wrong number in the boot sector would send the mirror's records into some file.
  const trial = new Overlay(device);
  matchMirror(trial, geometry);
  if (unlessDamaged(() => new FileTable(trial))) matchMirror(device, geometry);
  device.flush();
}
