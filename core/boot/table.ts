// Adding /boot to a partition table. Each change takes effect with the write of one sector, so a power cut tears none.
import { randomUUID } from 'node:crypto';
import { CofferError } from '../base/errors';
import { crc32 } from '../format/crc32';
import type { Extent } from '../format/layout';
import type { Host } from '../volume/host';
import type { Table } from './description';

const LINUX_DATA = '0fc63daf-8483-4772-8e79-3d69d8477de4';
const [MBR_LINUX, MBR_PROTECTIVE] = [0x83, 0xee];
/** Says that only the sector numbers count. */
const NO_CYLINDER = Buffer.of(0xfe, 0xff, 0xff);
const GPT = { size: 12, checksum: 16, backup: 32, lastUsable: 48, entries: 72, count: 80, entrySize: 84, sum: 88 };
const USUAL_ENTRIES = 2;
const MAX_ENTRIES_BYTES = 1 << 20;

interface Slots {
  kind: Table['kind'];
  end: number;
  entries: Buffer[];
  extentOf(entry: Buffer): Extent | undefined;
  idAt(index: number): string;
  place(entry: Buffer, extent: Extent): void;
  claim(entry: Buffer, id: string): void;
  save(): Promise<void>;
}

const numberAt = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

/** GPT stores the first three groups backwards. Doing this twice changes nothing. */
function mixEndian(bytes: Buffer): Buffer {
  const mixed = Buffer.from(bytes);
  mixed.subarray(0, 4).swap32();
  mixed.subarray(4, 8).swap16();
  return mixed;
}

const storedGuid = (guid: string): Buffer => mixEndian(Buffer.from(guid.replaceAll('-', ''), 'hex'));

function mbrSlots(disk: Host, sector: Buffer): Slots {
  const { sectorSize } = disk;
  return {
    kind: 'MBR',
    end: Math.min(disk.size, 2 ** 32 * sectorSize),
    entries: [446, 462, 478, 494].map((at) => sector.subarray(at, at + 16)),
    extentOf: (entry) =>
      entry[4] ? { start: entry.readUInt32LE(8) * sectorSize, size: entry.readUInt32LE(12) * sectorSize } : undefined,
    idAt: (index) => `${sector.readUInt32LE(440).toString(16).padStart(8, '0')}-0${index + 1}`,
    place(entry, { start, size }) {
      for (const at of [1, 5]) entry.set(NO_CYLINDER, at);
      entry.writeUInt32LE(start / sectorSize, 8);
      entry.writeUInt32LE(size / sectorSize, 12);
    },
    claim: (entry) => entry.fill(0).writeUInt8(MBR_LINUX, 4),
    save: () => (disk.write(sector, 0), disk.flush()),
  };
}

function gptSlots(disk: Host): Slots | undefined {
  const { sectorSize } = disk;
  const headerAt = (sector: number): Buffer | undefined =>
    [disk.read(sectorSize, sector * sectorSize)].find((bytes) => bytes.toString('latin1', 0, 8) === 'EFI PART');
  const primary = headerAt(1);
  const backup = primary && headerAt(numberAt(primary, GPT.backup));
  if (!primary || !backup) return undefined;
  const [count, entrySize] = [primary.readUInt32LE(GPT.count), primary.readUInt32LE(GPT.entrySize)];
  const [inUse, spare] = [numberAt(primary, GPT.entries), numberAt(backup, GPT.entries)];
  const all = disk.read(Math.min(count * entrySize, MAX_ENTRIES_BYTES), inUse * sectorSize);
  if (crc32(all) !== primary.readUInt32LE(GPT.sum)) return undefined;
  const entries = Array.from({ length: count }, (_, index) => all.subarray(index * entrySize, (index + 1) * entrySize));

  async function store(bytes: Buffer, sector: number): Promise<void> {
    disk.write(bytes, sector * sectorSize);
    await disk.flush();
  }
  function pointing(header: Buffer, sector: number): Buffer {
    header.writeBigUInt64LE(BigInt(sector), GPT.entries);
    header.writeUInt32LE(crc32(all), GPT.sum);
    header.writeUInt32LE(0, GPT.checksum);
    header.writeUInt32LE(crc32(header.subarray(0, header.readUInt32LE(GPT.size))), GPT.checksum);
    return header;
  }
  return {
    kind: inUse === USUAL_ENTRIES || inUse === spare ? 'GPT' : 'GPT with moved entries',
    end: (numberAt(primary, GPT.lastUsable) + 1) * sectorSize,
    entries,
    extentOf(entry) {
      const [first, last] = [numberAt(entry, 32), numberAt(entry, 40)];
      const isUsed = entry.subarray(0, 16).some(Boolean);
      return isUsed ? { start: first * sectorSize, size: (last + 1 - first) * sectorSize } : undefined;
    },
    idAt(index) {
      const hex = mixEndian(entries[index].subarray(16, 32)).toString('hex');
      return this.extentOf(entries[index]) ? hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : randomUUID();
    },
    place(entry, { start, size }) {
      entry.writeBigUInt64LE(BigInt(start / sectorSize), 32);
      entry.writeBigUInt64LE(BigInt((start + size) / sectorSize - 1), 40);
    },
    claim(entry, id) {
      entry.fill(0).set(Buffer.concat([storedGuid(LINUX_DATA), storedGuid(id)]));
      entry.write('boot', 56, 'utf16le');
    },
    // Linux does not fall back on the backup header. So the primary one borrows its entries while its own are replaced.
    async save() {
      await store(all, spare);
      await store(pointing(backup, spare), numberAt(primary, GPT.backup));
      await store(pointing(primary, spare), 1);
      await store(all, USUAL_ENTRIES);
      await store(pointing(primary, USUAL_ENTRIES), 1);
    },
  };
}

function slotsOf(disk: Host): Slots | undefined {
  const sector = disk.read(disk.sectorSize, 0);
  if (sector.readUInt16LE(510) !== 0xaa55) return undefined;
  const mbr = mbrSlots(disk, sector);
  const types = mbr.entries.map((entry) => entry[4]).filter(Boolean);
  if (!types.includes(MBR_PROTECTIVE)) return mbr;
  return types.length > 1 ? { ...mbr, kind: 'hybrid MBR' } : gptSlots(disk);
}

/** Undefined for a disk with no table, or a damaged one. */
export function readTable(disk: Host): Table | undefined {
  const slots = slotsOf(disk);
  if (!slots) return undefined;
  const extents = slots.entries.map(slots.extentOf);
  const taken = extents.filter((extent) => extent !== undefined).sort((one, other) => one.start - other.start);
  const free = extents.indexOf(undefined);
  return { kind: slots.kind, end: slots.end, taken, nextId: free < 0 ? undefined : slots.idAt(free) };
}

/** Also ends root's partition after `root.bytes`. It can be run again. */
export async function addPartition(
  disk: Host,
  id: string,
  room: Extent,
  root: { id: string; bytes: number },
): Promise<void> {
  const changed = new CofferError('system-changed', { path: '/boot' });
  const slots = slotsOf(disk);
  if (slots?.kind !== 'GPT' && slots?.kind !== 'MBR') throw changed;
  const { entries, extentOf } = slots;
  const entryOf = (wanted: string): Buffer | undefined => entries.find((_, index) => slots.idAt(index) === wanted);
  const rootEntry = entryOf(root.id);
  if (rootEntry && extentOf(rootEntry)!.start + root.bytes === room.start)
    slots.place(rootEntry, { start: room.start - root.bytes, size: root.bytes });

  const entry = entryOf(id) ?? entries.find((each) => !extentOf(each));
  const isInTheWay = (other: Buffer): boolean => {
    const { start, size } = extentOf(other) ?? { start: 0, size: 0 };
    if (other === entry) return size > 0 && (start !== room.start || size !== room.size);
    return start < room.start + room.size && room.start < start + size;
  };
  if (!entry || entries.some(isInTheWay) || room.start + room.size > slots.end) throw changed;
  slots.claim(entry, id);
  slots.place(entry, room);
  await slots.save();
}
