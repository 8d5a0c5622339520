// What a re-encryption keeps in the unused part of each header's 64 KiB. docs/format.md has the layout.
//
// Re-encryption writes each sector over itself, so after a power cut some sectors of the last step are old and some
// new. Before each step the journal gets one tag for each of them: a bit in which the two differ, and its old value.
import { createHash, randomFillSync } from 'node:crypto';
import { hasCode } from '../base/errors';
import { copySecret, secretBytes } from '../base/secret';
import { CIPHER_NAMES, keyBytes, type CipherName } from '../format/ciphers';
import { HEADER_AREA_BYTES, UNIT_BYTES } from '../format/layout';
import { blockDeviceOf, withDisk } from '../volume/disk';
import type { Host } from '../volume/host';

const MAGIC = Buffer.from('COFFER REKEY 1\0\0');
/** The record's offset from the header that it lies beside. */
const RECORD_OFFSET = 4096;
const RECORD_BYTES = HEADER_AREA_BYTES - RECORD_OFFSET;
const AT = { hash: 16, sequence: 48, position: 56, stepBytes: 64, oldCipher: 72, oldKeys: 128, tags: 512 };
const TAG_BYTES = 2;
const BITS_IN_SECTOR = 8 * UNIT_BYTES;
const OLD_VALUE = 0x8000;

/** The most that the tags in one record can cover, rounded down. */
export const MAX_STEP_BYTES = 14 * 1024 * 1024;

export interface Keys {
  cipher: CipherName;
  masterKeys: Uint8Array;
}

export interface ReencryptionRecord {
  /** Of two records that are whole, the one with the higher number counts. */
  sequence: number;
  /** The data before this offset is under the new keys. */
  position: number;
  /** One for each sector of the step that begins at `position`, if it may have been started. */
  tags: Buffer;
  /** Absent once the data is all done. The reader of a record wipes them. */
  oldKeys?: Keys;
}

const hashOf = (bytes: Buffer): Buffer => createHash('sha256').update(bytes.subarray(AT.sequence)).digest();
const bitOf = (sectors: Buffer, sector: number, bit: number): number =>
  (sectors[sector * UNIT_BYTES + (bit >> 3)] >> (bit & 7)) & 1;
const areaAt = (header: number): { start: number; size: number } => ({
  start: header + RECORD_OFFSET,
  size: RECORD_BYTES,
});

/** Writes the record beside the header at offset `header`, encrypted with the new keys. The caller flushes. */
export async function writeRecord(
  host: Host,
  header: number,
  newKeys: Keys,
  record: ReencryptionRecord,
): Promise<void> {
  const bytes = secretBytes(RECORD_BYTES);
  try {
    bytes.set(MAGIC);
    bytes.writeBigUInt64LE(BigInt(record.sequence), AT.sequence);
    bytes.writeBigUInt64LE(BigInt(record.position), AT.position);
    bytes.writeUInt32LE((record.tags.length / TAG_BYTES) * UNIT_BYTES, AT.stepBytes);
    if (record.oldKeys) {
      const { cipher, masterKeys } = record.oldKeys;
      bytes.write(cipher, AT.oldCipher, 'latin1');
      bytes.set(masterKeys.subarray(0, keyBytes(cipher)), AT.oldKeys);
    }
    bytes.set(record.tags, AT.tags);
    bytes.set(hashOf(bytes), AT.hash);
    await withDisk(host, newKeys, areaAt(header), (disk) => blockDeviceOf(disk).write(bytes, 0));
  } finally {
    bytes.fill(0);
  }
}

function decodeRecord(bytes: Buffer): ReencryptionRecord | undefined {
  const isWhole =
    bytes.subarray(0, AT.hash).equals(MAGIC) && bytes.subarray(AT.hash, AT.sequence).equals(hashOf(bytes));
  if (!isWhole) return undefined;
  const name = bytes.toString('latin1', AT.oldCipher, AT.oldKeys).replace(/\0+$/, '');
  const cipher = CIPHER_NAMES.find((each) => each === name);
  const tagBytes = (bytes.readUInt32LE(AT.stepBytes) / UNIT_BYTES) * TAG_BYTES;
  return {
    sequence: Number(bytes.readBigUInt64LE(AT.sequence)),
    position: Number(bytes.readBigUInt64LE(AT.position)),
    tags: Buffer.from(bytes.subarray(AT.tags, AT.tags + tagBytes)),
    oldKeys: cipher && { cipher, masterKeys: copySecret(bytes.subarray(AT.oldKeys, AT.oldKeys + keyBytes(cipher))) },
  };
}

async function readRecord(host: Host, header: number, newKeys: Keys): Promise<ReencryptionRecord | undefined> {
  const bytes = secretBytes(RECORD_BYTES);
  try {
    await withDisk(host, newKeys, { ...areaAt(header), readOnly: true }, (disk) => blockDeviceOf(disk).read(bytes, 0));
    return decodeRecord(bytes);
  } catch (error) {
    // The record beside the other header stands in for one that cannot be read.
    if (hasCode(error, 'io-error')) return undefined;
    throw error;
  } finally {
    bytes.fill(0);
  }
}

/** The latest whole record beside these headers, if there is one. */
export async function readLatestRecord(
  host: Host,
  headers: number[],
  newKeys: Keys,
): Promise<ReencryptionRecord | undefined> {
  const records: ReencryptionRecord[] = [];
  for (const header of headers) {
    const record = await readRecord(host, header, newKeys);
    if (record) records.push(record);
  }
  const [latest, ...older] = records.sort((one, other) => other.sequence - one.sequence);
  for (const { oldKeys } of older) oldKeys?.masterKeys.fill(0);
  return latest;
}

/** One version of each sector of a step before it is rewritten, and one after. */
export type Versions = [before: Buffer, after: Buffer];

/**
 * The tags for a step. The first pair is what the step really writes. A bit is chosen at random among those that
 * tell the versions apart in every pair alike, which lets the tags of a hidden volume's sectors pass for the outer
 * one's.
 */
export function tagsFor(pairs: Versions[]): Buffer {
  const [[before, after]] = pairs;
  const count = before.length / UNIT_BYTES;
  const tags = Buffer.alloc(count * TAG_BYTES);
  const random = new Uint16Array(4096);
  let used = random.length;
  for (let sector = 0; sector < count; sector++) {
    const start = sector * UNIT_BYTES;
    // A sector that the step leaves unchanged, such as a hole, needs no tag: it may count as old or as new.
    if (before.compare(after, start, start + UNIT_BYTES, start, start + UNIT_BYTES) === 0) continue;
    for (let isFound = false; !isFound; used++) {
      if (used === random.length) {
        randomFillSync(random);
        used = 0;
      }
      const bit = random[used] % BITS_IN_SECTOR;
      const value = bitOf(before, sector, bit);
      isFound = pairs.every(([one, other]) => bitOf(one, sector, bit) === value && bitOf(other, sector, bit) !== value);
      if (isFound) tags.writeUInt16LE(bit | (value ? OLD_VALUE : 0), sector * TAG_BYTES);
    }
  }
  return tags;
}

/** How many bytes of data these tags cover. */
export const bytesTagged = (tags: Buffer): number => (tags.length / TAG_BYTES) * UNIT_BYTES;

/** Whether sector number `sector` of a step, as it was found in `sectors`, is still under the old keys. */
export function isStillOld(tags: Buffer, sectors: Buffer, sector: number): boolean {
  const tag = tags.readUInt16LE(sector * TAG_BYTES);
  return bitOf(sectors, sector, tag % BITS_IN_SECTOR) === (tag & OLD_VALUE ? 1 : 0);
}
