// Adding /boot to a partition table. A change takes effect with the write of one sector, so it survives a power cut.
import { randomUUID } from 'node:crypto';
import { CofferError } from '../base/errors';
import { crc32 } from '../format/crc32';
import type { Extent } from '../format/layout';
import type { Host } from '../volume/host';
import type { Table } from './description';

const LINUX_DATA = '0fc63daf-8483-4772-8e79-3d69d8477de4';
const MBR_LINUX = 0x83;
const MBR_PROTECTIVE = 0xee;
/** The cylinder, head and sector address which says that only an entry's sector numbers count. */
const NO_CYLINDER = Buffer.of(0xfe, 0xff, 0xff);
const GPT = { size: 12, checksum: 16, backup: 32, lastUsable: 48, entries: 72, count: 80, entrySize: 84, sum: 88 };
const USUAL_ENTRIES = 2;
const MAX_ENTRIES_BYTES = 1 << 20;

/** An MBR or a GPT in memory. `place` and `claim` change an entry, and `save` writes the table to the disk. */
interface TableEditor {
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

function mbrEditor(disk: Host, sector: Buffer): TableEditor {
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
    claim(entry) {
      entry.fill(0);
      entry.writeUInt8(MBR_LINUX, 4);
    },
    async save() {
      disk.write(sector, 0);
      await disk.flush();
    },
  };
}

function gptEditor(disk: Host): TableEditor | undefined {
  const { sectorSize } = disk;
  const headerAt = (sector: number): Buffer | undefined =>
    [disk.read(sectorSize, sector * sectorSize)].find((bytes) => bytes.toString('latin1', 0, 8) === 'EFI PART');
  const primary = headerAt(1);
  const backup = primary && headerAt(numberAt(primary, GPT.backup));
  if (!primary || !backup) return undefined;
  const count = primary.readUInt32LE(GPT.count);
  const entrySize = primary.readUInt32LE(GPT.entrySize);
  const inUse = numberAt(primary, GPT.entries);
  const spare = numberAt(backup, GPT.entries);
  const all = disk.read(Math.min(count * entrySize, MAX_ENTRIES_BYTES), inUse * sectorSize);
  if (crc32(all) !== primary.readUInt32LE(GPT.sum)) return undefined;
  const entries = Array.from({ length: count }, (_, index) => all.subarray(index * entrySize, (index + 1) * entrySize));

  async function store(bytes: Buffer, sector: number): Promise<void> {
    disk.write(bytes, sector * sectorSize);
    await disk.flush();
  }
  function withEntriesAt(header: Buffer, sector: number): Buffer {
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
      const first = numberAt(entry, 32);
      const last = numberAt(entry, 40);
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
      await store(withEntriesAt(backup, spare), numberAt(primary, GPT.backup));
      await store(withEntriesAt(primary, spare), 1);
      await store(all, USUAL_ENTRIES);
      await store(withEntriesAt(primary, USUAL_ENTRIES), 1);
    },
  };
}

function editorOf(disk: Host): TableEditor | undefined {
  const sector = disk.read(disk.sectorSize, 0);
  if (sector.readUInt16LE(510) !== 0xaa55) return undefined;
  const mbr = mbrEditor(disk, sector);
  const types = mbr.entries.map((entry) => entry[4]).filter(Boolean);
  if (!types.includes(MBR_PROTECTIVE)) return mbr;
  return types.length > 1 ? { ...mbr, kind: 'hybrid MBR' } : gptEditor(disk);
}

/** Reads the disk's MBR or GPT. Undefined for a disk with no table, or a damaged one. */
export function readTable(disk: Host): Table | undefined {
  const table = editorOf(disk);
  if (!table) return undefined;
  const extents = table.entries.map(table.extentOf);
  const taken = extents.filter((extent) => extent !== undefined).sort((one, other) => one.start - other.start);
  const free = extents.indexOf(undefined);
  return { kind: table.kind, end: table.end, taken, nextId: free < 0 ? undefined : table.idAt(free) };
}

/**
 * Adds a Linux partition with that id in `room`. If `room` is the end of root's partition, that is cut to `root.bytes`
 * in the same write. It can be run again. Throws 'system-changed' unless the table has a free entry and `room` is free.
 */
export async function addPartition(
  disk: Host,
  id: string,
  room: Extent,
  root: { id: string; bytes: number },
): Promise<void> {
  const changed = new CofferError('system-changed', { path: '/boot' });
  const table = editorOf(disk);
  if (table?.kind !== 'GPT' && table?.kind !== 'MBR') throw changed;
  const { entries, extentOf } = table;
  const entryOf = (wanted: string): Buffer | undefined => entries.find((_, index) => table.idAt(index) === wanted);
  const rootEntry = entryOf(root.id);
  if (rootEntry && extentOf(rootEntry)!.start + root.bytes === room.start) {
    table.place(rootEntry, { start: room.start - root.bytes, size: root.bytes });
  }

  const entry = entryOf(id) ?? entries.find((each) => !extentOf(each));
  const isInTheWay = (other: Buffer): boolean => {
    const { start, size } = extentOf(other) ?? { start: 0, size: 0 };
    if (other === entry) return size > 0 && (start !== room.start || size !== room.size);
    return start < room.start + room.size && room.start < start + size;
  };
  if (!entry || entries.some(isInTheWay) || room.start + room.size > table.end) throw changed;
  table.claim(entry, id);
  table.place(entry, room);
  await table.save();
}
