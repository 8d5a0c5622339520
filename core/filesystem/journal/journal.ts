// Applies an overlay's changes to its device atomically, even across a power cut. docs/format.md has the layout.
//
// The changes are first written to space that nothing needs. One sector, the marker, then commits them. It takes the
// place of the sector by which the filesystem is recognized, so nothing mounts a filesystem that is half changed.
import { createHash } from 'node:crypto';
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
import { EXT_SUPERBLOCK, probeFilesystem } from '../probe';
import { subtractRanges, unionOf, wholeBlocks, type Range } from '../ranges';
import { BLOCK_BYTES, isUniform, type Overlay } from './overlay';

const SECTOR = 512;
const MAGIC = Buffer.from('COFFER JOURNAL 1');
const MARKER_PLACES = [0, EXT_SUPERBLOCK];
const MARKER = { volumeSize: 16, firstChunk: 24, length: 32, hash: 40, end: 72 };
const CHUNK = { length: 0, next: 8, contents: 16 };
const ENTRY = { offset: 0, length: 8, fill: 12, contents: 16 };
/** In an entry's `fill`: its bytes follow. Any other value is the one byte that they all have. */
const LITERAL = -1;
const MAX_FILL_BYTES = 16 * 1024 * 1024;

/** Resolves once every earlier write is on stable storage. */
export type Flush = () => Promise<void>;

/** A journal that is committed, and may not have been applied. */
export interface Marker {
  /** The offset of the marker's own sector. */
  offset: number;
  /** The data size that the volume's headers must have before the marker goes, or 0 to leave them alone. */
  volumeSize: number;
  firstChunk: number;
  length: number;
  hash: Buffer;
}

export interface CommitOptions {
  /** Where the journal may go: space that neither the old filesystem nor the changed one needs. */
  scratch: Range[];
  volumeSize?: number;
  /** Leave ext's superblock showing, for a boot loader that has to read the code which finishes the journal. */
  staysReadable?: boolean;
}

interface Entry {
  offset: number;
  length: number;
  fill: number;
  bytes?: Buffer;
}

const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();
const readOffset = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

function entriesOf(overlay: Overlay, markerOffset: number): Entry[] {
  const entries: Entry[] = [];
  for (const { offset, bytes } of overlay.changes()) {
    const fill = isUniform(bytes) ? bytes[0] : LITERAL;
    const last = entries.at(-1);
    const continuesFill = fill !== LITERAL && last?.fill === fill && last.offset + last.length === offset;
    if (continuesFill && last.length < MAX_FILL_BYTES) last.length += bytes.length;
    else entries.push({ offset, length: bytes.length, fill, bytes: fill === LITERAL ? bytes : undefined });
  }
  if (entries.length === 0) return entries;
  // The last entry is always the sector that the marker covers.
  entries.push({
    offset: markerOffset,
    length: SECTOR,
    fill: LITERAL,
    bytes: readBytes(overlay, markerOffset, SECTOR),
  });
  return entries;
}

function encodeEntries(entries: Entry[]): Buffer {
  const parts = entries.flatMap(({ offset, length, fill, bytes }) => {
    const head = Buffer.alloc(ENTRY.contents);
    head.writeBigUInt64LE(BigInt(offset), ENTRY.offset);
    head.writeUInt32LE(length, ENTRY.length);
    head.writeInt32LE(fill, ENTRY.fill);
    return bytes ? [head, bytes] : [head];
  });
  return Buffer.concat(parts);
}

function decodeEntries(stream: Buffer): Entry[] {
  const entries: Entry[] = [];
  for (let at = 0; at < stream.length;) {
    const length = stream.readUInt32LE(at + ENTRY.length);
    const fill = stream.readInt32LE(at + ENTRY.fill);
    const start = at + ENTRY.contents;
    const bytes = fill === LITERAL ? stream.subarray(start, start + length) : undefined;
    entries.push({ offset: readOffset(stream, at + ENTRY.offset), length, fill, bytes });
    at = start + (bytes?.length ?? 0);
  }
  return entries;
}

/**
 * The first ranges of `space` that together hold `length` bytes in chunks. Throws 'no-room-for-journal' if all do not.
 */
function chunksFor(length: number, space: Range[]): Range[] {
  const chunks: Range[] = [];
  let left = length;
  for (const { start, end } of space) {
    if (left === 0) break;
    const taken = Math.min(left, end - start - CHUNK.contents);
    chunks.push({ start, end: start + CHUNK.contents + taken });
    left -= taken;
  }
  if (left > 0) throw new CofferError('no-room-for-journal', { size: left });
  return chunks;
}

function writeChunks(device: BlockDevice, stream: Buffer, chunks: Range[]): void {
  let done = 0;
  for (const [index, { start, end }] of chunks.entries()) {
    const length = end - start - CHUNK.contents;
    const head = Buffer.alloc(CHUNK.contents);
    head.writeBigUInt64LE(BigInt(length), CHUNK.length);
    head.writeBigUInt64LE(BigInt(chunks[index + 1]?.start ?? 0), CHUNK.next);
    device.write(head, start);
    device.write(stream.subarray(done, done + length), start + CHUNK.contents);
    done += length;
  }
}

function readChunks(device: BlockDevice, marker: Marker): Buffer {
  const damaged = new CofferError('journal-damaged');
  if (marker.length > device.size) throw damaged;
  const stream = Buffer.alloc(marker.length);
  for (let done = 0, start = marker.firstChunk; done < stream.length;) {
    if (start + CHUNK.contents > device.size) throw damaged;
    const head = readBytes(device, start, CHUNK.contents);
    const length = readOffset(head, CHUNK.length);
    if (length === 0 || length > stream.length - done || start + CHUNK.contents + length > device.size) throw damaged;
    device.read(stream.subarray(done, done + length), start + CHUNK.contents);
    done += length;
    start = readOffset(head, CHUNK.next);
  }
  if (!sha256(stream).equals(marker.hash)) throw damaged;
  return stream;
}

/** The marker of a journal that has yet to be finished, if the device has one. */
export function findMarker(device: Pick<BlockDevice, 'read' | 'size'>): Marker | undefined {
  for (const offset of MARKER_PLACES.filter((place) => place + SECTOR <= device.size)) {
    const sector = readBytes(device, offset, SECTOR);
    if (!sector.subarray(0, MAGIC.length).equals(MAGIC)) continue;
    return {
      offset,
      volumeSize: readOffset(sector, MARKER.volumeSize),
      firstChunk: readOffset(sector, MARKER.firstChunk),
      length: readOffset(sector, MARKER.length),
      hash: sector.subarray(MARKER.hash, MARKER.end),
    };
  }
  return undefined;
}

/**
 * Stores the overlay's changes in `scratch`, where they have no effect yet. Undefined if there are none.
 * Throws 'no-room-for-journal', before it writes anything, if they do not fit.
 */
export async function writeJournal(
  overlay: Overlay,
  options: CommitOptions,
  flush: Flush,
): Promise<Marker | undefined> {
  const { scratch, volumeSize = 0, staysReadable } = options;
  const isExt = [overlay.base, overlay].some((device) => probeFilesystem(device)?.startsWith('ext'));
  const offset = isExt && !staysReadable ? EXT_SUPERBLOCK : 0;
  const entries = entriesOf(overlay, offset);
  if (entries.length === 0) return undefined;
  const changed = entries.map((entry) => ({ start: entry.offset, end: entry.offset + entry.length }));
  const space = wholeBlocks(subtractRanges(scratch, unionOf([...changed, ...overlay.writtenRanges()])), BLOCK_BYTES);
  const stream = encodeEntries(entries);
  try {
    const chunks = chunksFor(stream.length, space);
    writeChunks(overlay.base, stream, chunks);
    await flush();
    return { offset, volumeSize, firstChunk: chunks[0].start, length: stream.length, hash: sha256(stream) };
  } finally {
    stream.fill(0);
  }
}

/**
 * Commits a written journal by storing its marker. The filesystem is then unusable until `finishJournal` has run.
 * Throws the device's error.
 */
export async function commitJournal(device: BlockDevice, marker: Marker, flush: Flush): Promise<void> {
  const sector = Buffer.concat([MAGIC], SECTOR);
  for (const field of ['volumeSize', 'firstChunk', 'length'] as const) {
    sector.writeBigUInt64LE(BigInt(marker[field]), MARKER[field]);
  }
  sector.set(marker.hash, MARKER.hash);
  device.write(sector, marker.offset);
  await flush();
}

function writeAround(device: BlockDevice, bytes: Buffer, offset: number, sector: number): void {
  const before = Math.min(Math.max(sector - offset, 0), bytes.length);
  const after = Math.min(Math.max(sector + SECTOR - offset, 0), bytes.length);
  if (before > 0) device.write(bytes.subarray(0, before), offset);
  if (after < bytes.length) device.write(bytes.subarray(after), offset + after);
}

/**
 * Applies a committed journal, runs `beforeClosing`, and takes the marker away. It can be run again after any
 * interruption. Throws 'journal-damaged', with nothing written, if the journal does not read back as it was stored.
 */
export async function finishJournal(
  device: BlockDevice,
  marker: Marker,
  flush: Flush,
  beforeClosing?: () => Promise<void>,
): Promise<void> {
  const stream = readChunks(device, marker);
  try {
    const entries = decodeEntries(stream);
    const covered = entries.pop()!;
    for (const { offset, length, fill, bytes } of entries) {
      writeAround(device, bytes ?? Buffer.alloc(length, fill), offset, marker.offset);
    }
    await flush();
    await beforeClosing?.();
    device.write(covered.bytes!, marker.offset);
    await flush();
  } finally {
    stream.fill(0);
  }
}
