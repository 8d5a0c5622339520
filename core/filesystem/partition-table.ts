// MBR and GPT, as other programs put them inside a volume.
import type { Extent } from '../format/layout';
import type { BlockDevice } from './block-device';
import { readBytes } from './bytes';
import { probeFilesystem, type FilesystemType } from './probe';

export interface Partition extends Extent {
  /** The partition's number, as Linux counts it. */
  number: number;
  filesystem?: FilesystemType;
}

const MAX_PARTITIONS = 128;
const EXTENDED = [0x05, 0x0f, 0x85];
const PROTECTIVE = 0xee;

type Disk = Pick<BlockDevice, 'read' | 'size' | 'sectorSize'>;

/** The four entries of an MBR, or of a link in an extended partition's chain. */
function entriesAt(device: Disk, offset: number): (Extent & { type: number })[] {
  if (offset + 512 > device.size) return [];
  const sector = readBytes(device, offset, 512);
  const entries = [446, 462, 478, 494].map((at) => sector.subarray(at, at + 16));
  if (sector.readUInt16LE(510) !== 0xaa55 || entries.some(([flag]) => flag & 0x7f)) return [];
  return entries.map((entry) => ({
    type: entry[4],
    start: entry.readUInt32LE(8) * device.sectorSize,
    size: entry.readUInt32LE(12) * device.sectorSize,
  }));
}

function readMbr(device: Disk): Partition[] {
  const primary = entriesAt(device, 0).map((entry, index) => ({ ...entry, number: index + 1 }));
  const partitions: Partition[] = primary.filter(({ type }) => type !== PROTECTIVE && !EXTENDED.includes(type));
  const base = primary.find(({ type }) => EXTENDED.includes(type))?.start;
  for (let at = base, number = 5; base && at && number <= MAX_PARTITIONS; number++) {
    const [logical, link] = entriesAt(device, at);
    if (logical) partitions.push({ number, start: at + logical.start, size: logical.size });
    at = link?.start ? base + link.start : undefined;
  }
  return partitions;
}

function readGpt(device: Disk, sectorSize: number): Partition[] | undefined {
  if (device.size < 2 * sectorSize) return undefined;
  const header = readBytes(device, sectorSize, 92);
  const offsetIn = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at)) * sectorSize;
  const table = offsetIn(header, 72);
  const entryBytes = header.readUInt32LE(84);
  const count = Math.min(header.readUInt32LE(80), MAX_PARTITIONS);
  if (header.toString('latin1', 0, 8) !== 'EFI PART' || entryBytes < 128 || table + count * entryBytes > device.size) {
    return undefined;
  }
  return Array.from({ length: count }, (_, index) => {
    const entry = readBytes(device, table + index * entryBytes, 48);
    const start = offsetIn(entry, 32);
    const isUsed = entry.subarray(0, 16).some(Boolean);
    return { number: index + 1, start, size: isUsed ? offsetIn(entry, 40) + sectorSize - start : 0 };
  });
}

/**
 * Returns the partitions in the device's GPT or MBR. Returns none if a filesystem takes the whole device, since its
 * first sector may look like a partition table. Throws the device's error.
 */
export function readPartitions(device: Disk): Partition[] {
  if (probeFilesystem(device)) return [];
  return (readGpt(device, 512) ?? readGpt(device, 4096) ?? readMbr(device))
    .filter(({ start, size }) => start > 0 && size > 0 && start + size <= device.size)
    .map(({ number, start, size }) => {
      const filesystem = probeFilesystem({ size, read: (into, offset) => device.read(into, start + offset) });
      return { number, start, size, filesystem };
    });
}
