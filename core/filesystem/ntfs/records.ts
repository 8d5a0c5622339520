// The records of NTFS's master file table, and the attributes in them.
import { Damage } from '../driver/refusal';

export const ATTRIBUTE_LIST = 0x20;
export const VOLUME_INFORMATION = 0x70;
export const DATA = 0x80;
export const INDEX_ROOT = 0x90;
export const INDEX_ALLOCATION = 0xa0;
export const BITMAP = 0xb0;
const LAST_ATTRIBUTE = 0xffffffff;
const STRIDE_BYTES = 512;

/** Consecutive clusters of an attribute. A hole has no `first`. */
export interface DataRun {
  first?: number;
  count: number;
}

export interface Attribute {
  type: number;
  name: string;
  /** The contents, when they lie in the record itself. They share the record's memory. */
  value?: Buffer;
  runs: DataRun[];
  /** How many bytes have been written. Only the first part of an attribute that spans records says. */
  size: number;
}

/** Runs `read` and returns its result. A RangeError, from an offset outside a record, is rethrown as `Damage`. */
export function withinBounds<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof RangeError ? new Damage('master file table') : error;
  }
}

/**
 * Returns a record or an index block as it was before it was stored, or undefined if it is torn or is something else.
 * On the disk each 512 bytes end in one and the same number, and what belongs there is kept in the header.
 */
export function unseal(stored: Buffer, magic: 'FILE' | 'INDX' | 'RSTR'): Buffer | undefined {
  const array = stored.readUInt16LE(4);
  const strides = stored.length / STRIDE_BYTES;
  const isPossible = stored.readUInt16LE(6) === strides + 1 && array + 2 * (strides + 1) < STRIDE_BYTES;
  if (stored.toString('latin1', 0, 4) !== magic || !isPossible) return undefined;
  const record = Buffer.from(stored);
  for (let stride = 1; stride <= strides; stride++) {
    const end = stride * STRIDE_BYTES - 2;
    if (stored.readUInt16LE(end) !== stored.readUInt16LE(array)) return undefined;
    record.writeUInt16LE(stored.readUInt16LE(array + 2 * stride), end);
  }
  return record;
}

/** Returns a copy of a record in its stored form, with the update sequence number at the end of each 512 bytes. */
export function seal(record: Buffer): Buffer {
  const stored = Buffer.from(record);
  const array = record.readUInt16LE(4);
  for (let stride = 1; stride <= record.length / STRIDE_BYTES; stride++) {
    const end = stride * STRIDE_BYTES - 2;
    stored.writeUInt16LE(record.readUInt16LE(end), array + 2 * stride);
    stored.writeUInt16LE(record.readUInt16LE(array), end);
  }
  return stored;
}

/** Whether a record of the master file table is marked as in use. */
export const isInUse = (record: Buffer): boolean => (record.readUInt16LE(22) & 1) !== 0;

function decodeRuns(bytes: Buffer): DataRun[] {
  const runs: DataRun[] = [];
  let first = 0;
  let at = 0;
  while (bytes.readUInt8(at) !== 0) {
    const countBytes = bytes[at] & 15;
    const stepBytes = bytes[at] >> 4;
    const count = bytes.readUIntLE(at + 1, countBytes);
    if (stepBytes > 0) first += bytes.readIntLE(at + 1 + countBytes, stepBytes);
    runs.push(stepBytes > 0 ? { first, count } : { count });
    at += 1 + countBytes + stepBytes;
  }
  return runs;
}

function decodeAttribute(bytes: Buffer): Attribute {
  const type = bytes.readUInt32LE(0);
  const nameOffset = bytes.readUInt16LE(10);
  const name = bytes.toString('utf16le', nameOffset, nameOffset + 2 * bytes[9]);
  if (bytes[8] !== 0) {
    const runs = decodeRuns(bytes.subarray(bytes.readUInt16LE(32)));
    return { type, name, runs, size: Number(bytes.readBigUInt64LE(56)) };
  }
  const start = bytes.readUInt16LE(20);
  const value = bytes.subarray(start, start + bytes.readUInt32LE(16));
  return { type, name, value, runs: [], size: value.length };
}

/** The attributes in one unsealed record. Throws `Damage` if they make no sense. */
export function attributesIn(record: Buffer): Attribute[] {
  return withinBounds(() => {
    const attributes: Attribute[] = [];
    let at = record.readUInt16LE(20);
    while (record.readUInt32LE(at) !== LAST_ATTRIBUTE) {
      const end = at + record.readUInt32LE(at + 4);
      attributes.push(decodeAttribute(record.subarray(at, end)));
      at = end;
    }
    return attributes;
  });
}
