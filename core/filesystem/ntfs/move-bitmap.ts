// Moving NTFS's file $Bitmap, which says which clusters are in use.
import { roundUp } from '../../format/layout';
import { FILES, type FileTable } from './file-table';
import { ATTRIBUTE_LIST, attributesIn, DATA, seal, type DataRun } from './records';

const RECORD = { firstAttribute: 20, usedBytes: 24 };
const ATTRIBUTE = { length: 4, runsOffset: 32 };

/** The fewest little-endian bytes that hold `value` as a signed number. */
function signedBytes(value: number): Buffer {
  let length = 1;
  while (value >= 2 ** (8 * length - 1)) length++;
  const bytes = Buffer.alloc(length);
  bytes.writeIntLE(value, 0, length);
  return bytes;
}

/** A run list of one run. */
function encodeRun(first: number, count: number): Buffer {
  const countBytes = signedBytes(count);
  const firstBytes = signedBytes(first);
  return Buffer.from([(firstBytes.length << 4) | countBytes.length, ...countBytes, ...firstBytes, 0]);
}

/** The unsealed record with another run list for its data, or undefined if that does not fit. */
function withDataRuns(record: Buffer, runList: Buffer): Buffer | undefined {
  let start = record.readUInt16LE(RECORD.firstAttribute);
  while (record.readUInt32LE(start) !== DATA) start += record.readUInt32LE(start + ATTRIBUTE.length);
  const runsOffset = record.readUInt16LE(start + ATTRIBUTE.runsOffset);
  const length = roundUp(runsOffset + runList.length, 8);
  const oldEnd = start + record.readUInt32LE(start + ATTRIBUTE.length);
  const rest = record.subarray(oldEnd, record.readUInt32LE(RECORD.usedBytes));
  const usedBytes = start + length + rest.length;
  if (usedBytes > record.length) return undefined;
  const changed = Buffer.concat([record.subarray(0, start + runsOffset), runList], record.length);
  changed.set(rest, start + length);
  changed.writeUInt32LE(length, start + ATTRIBUTE.length);
  changed.writeUInt32LE(usedBytes, RECORD.usedBytes);
  return changed;
}

function markClusters(bits: Buffer, { first = 0, count }: DataRun, isUsed: boolean): void {
  for (let cluster = first; cluster < first + count; cluster++) {
    const at = Math.floor(cluster / 8);
    const bit = 1 << (cluster % 8);
    bits[at] = isUsed ? bits[at] | bit : bits[at] & ~bit;
  }
}

/** The first of `count` free clusters in a row between `from` and `end`, if there are any. */
function findFreeRun(bits: Buffer, from: number, end: number, count: number): number | undefined {
  let first = from;
  for (let cluster = from; cluster < end; cluster++) {
    if (bits[Math.floor(cluster / 8)] & (1 << (cluster % 8))) first = cluster + 1;
    else if (cluster + 1 - first === count) return first;
  }
  return undefined;
}

/**
 * Moves $Bitmap to free clusters at or after `offset`. Returns false, with nothing written, if there is no room for it
 * there or its record is of an unusual kind. Throws `Damage` if it cannot be read.
 */
export function moveBitmapPast(table: FileTable, offset: number): boolean {
  const { clusterBytes, clusterCount, recordBytes } = table.geometry;
  const record = table.record(FILES.bitmap);
  const bitmap = table.require(FILES.bitmap, DATA);
  if (bitmap.value || attributesIn(record).some(({ type }) => type === ATTRIBUTE_LIST)) return false;
  const count = bitmap.runs.reduce((sum, run) => sum + run.count, 0);
  const bits = table.read(bitmap, 0, count * clusterBytes);
  for (const run of bitmap.runs) markClusters(bits, run, false);
  const first = findFreeRun(bits, Math.ceil(offset / clusterBytes), clusterCount, count);
  if (first === undefined) return false;
  const changed = withDataRuns(record, encodeRun(first, count));
  if (!changed) return false;

  markClusters(bits, { first, count }, true);
  table.device.write(bits, first * clusterBytes);
  const recordOffset = FILES.bitmap * recordBytes;
  table.write(table.data, recordOffset, seal(changed));
  // With large clusters, the mirror holds more than the first four records.
  const mirror = table.require(FILES.mirror, DATA);
  if (mirror.size > recordOffset) table.write(mirror, recordOffset, seal(changed));
  return true;
}
