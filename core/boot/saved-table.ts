// The Rescue Disk's copy of the partition table, and putting it back on a disk that has lost its own.
import { existsSync, readFileSync } from 'node:fs';
import * as z from 'zod/mini';
import { HEADER_BYTES } from '../format/layout';
import { listKernelFolder } from '../os/kernel';
import { runProgram } from '../os/programs';
import type { Host } from '../volume/host';
import { stackOf } from './description';
import { changeDevice, extUuid, isDeviceReadableAnd, readDevice, waitForPartition } from './partitions';
import type { SystemRecord } from './record';
import { listBlocks } from './survey';
import { addPartition, readTable } from './table';
import { validateVersion1 } from './validation';

/** In a Rescue Disk's initramfs. */
export const RESCUE_TABLE = '/coffer-rescue-table';
/** The usual 128 entries. */
const GPT_ENTRIES_BYTES = 16_384;

/** Bytes of the disk, in Base64. */
interface Piece {
  offset: number;
  bytes: string;
}

export interface SavedTable {
  version: 1;
  diskBytes: number;
  /** In the order to write them, with the disk's first sector last. */
  pieces: Piece[];
  /** Where /boot's partition begins, or will begin once it has been made. */
  bootStart: number;
  /** The first sector of root's partition. */
  rootStart: Piece;
}

const pieceOf = (disk: Host, offset: number, length: number): Piece => ({
  offset,
  bytes: disk.read(length, offset).toString('base64'),
});

/** Copies the disk's MBR, or both halves of its GPT. Throws the system's error. */
export function saveTable(disk: Host, rootStart: number, bootStart: number): SavedTable {
  const { size, sectorSize } = disk;
  const half = sectorSize + GPT_ENTRIES_BYTES;
  const gpt =
    readTable(disk)?.kind === 'GPT' ? [pieceOf(disk, size - half, half), pieceOf(disk, sectorSize, half)] : [];
  const pieces = [...gpt, pieceOf(disk, 0, sectorSize)];
  return { version: 1, diskBytes: size, pieces, bootStart, rootStart: pieceOf(disk, rootStart, HEADER_BYTES) };
}

/** Copies the table of the running system's disk. Throws the system's error, and as `listBlocks` does. */
export async function saveSystemTable({ volumes, boot, room }: SystemRecord): Promise<SavedTable> {
  const blocks = await listBlocks();
  const root = blocks.find(({ id }) => id === volumes[0].id)!;
  const [disk, partition] = stackOf(blocks, root).reverse();
  const bootStart = blocks.find(({ id }) => id === boot.id)?.start ?? room!.start;
  return readDevice(disk.path, (host) => saveTable(host, partition.start, bootStart));
}

/**
 * Whether this is the system's disk, and has no partition left. It is known by its size, and by /boot's filesystem,
 * root's first sector or half of its GPT in the old place. So an empty disk or another system's is never written to.
 */
export function hasLostTable(disk: Host, saved: SavedTable, { boot }: SystemRecord): boolean {
  if (disk.size !== saved.diskBytes || readTable(disk)?.taken.length) return false;
  const survives = ({ offset, bytes }: Piece): boolean => {
    const expected = Buffer.from(bytes, 'base64');
    return expected.some(Boolean) && expected.equals(disk.read(expected.length, offset));
  };
  // A GPT's first sector is the same on every disk of that size.
  const telling = [saved.rootStart, ...saved.pieces.filter(({ offset }) => offset > 0)];
  return telling.some(survives) || extUuid(disk, saved.bootStart) === boot.uuid;
}

/** Writes the table back, with the /boot that has been made since it was saved. Throws as `addPartition` does. */
export async function restoreTable(
  disk: Host,
  saved: SavedTable,
  { boot, room, volumes }: SystemRecord,
): Promise<void> {
  for (const { offset, bytes } of saved.pieces) {
    disk.write(Buffer.from(bytes, 'base64'), offset);
    await disk.flush();
  }
  if (room && extUuid(disk, room.start) === boot.uuid) {
    await addPartition(disk, boot.id, { start: room.start, size: room.bytes }, volumes[0]);
  }
}

function readSavedTable(): SavedTable {
  const piece = z.object({ offset: z.int(), bytes: z.string() });
  const schema = z.object({
    version: z.literal(1),
    diskBytes: z.int(),
    pieces: z.array(piece),
    bootStart: z.int(),
    rootStart: piece,
  });
  return validateVersion1(schema, JSON.parse(readFileSync(RESCUE_TABLE, 'utf8')), RESCUE_TABLE);
}

/**
 * Runs in a Rescue Disk's initramfs. If root does not appear, it looks for the disk that has lost its table, and
 * restores that. False if it has changed nothing. Throws 'program-failed', and as `restoreTable` does.
 */
export async function restoreLostTable(record: SystemRecord): Promise<boolean> {
  if (!existsSync(RESCUE_TABLE) || (await waitForPartition(record.volumes[0]))) return false;
  const saved = readSavedTable();
  for (const name of listKernelFolder('/sys/block')) {
    const path = `/dev/${name}`;
    if (!(await isDeviceReadableAnd(path, (disk) => hasLostTable(disk, saved, record)))) continue;
    await changeDevice(path, (disk) => restoreTable(disk, saved, record));
    await runProgram('blockdev', ['--rereadpt', path]);
    await runProgram('udevadm', ['settle']);
    return true;
  }
  return false;
}
