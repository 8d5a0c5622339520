// Where NTFS keeps its last cluster, from the file $Bitmap.
import type { Extent } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { isPowerOfTwo, MIB, readBytes } from '../bytes';
import { Damage } from '../driver/refusal';
import { usedBits } from './bitmap';

const BITMAP_RECORD = 6;
const [ATTRIBUTE_LIST, DATA, LAST_ATTRIBUTE] = [0x20, 0x80, 0xffffffff];

/** The last two bytes of each 512 are stored elsewhere in the record, to show a torn write. */
function readRecord(device: BlockDevice, offset: number, size: number): Buffer {
  const record = readBytes(device, offset, size);
  if (record.toString('latin1', 0, 4) !== 'FILE') throw new Damage('master file table');
  const saved = record.readUInt16LE(4);
  for (let part = 1; part <= size / 512; part++)
    record.copy(record, part * 512 - 2, saved + 2 * part, saved + 2 * part + 2);
  return record;
}

/** Undefined for data that lies in the record itself, or is spread over several. */
function dataExtents(record: Buffer, clusterBytes: number): Extent[] | undefined {
  let at = record.readUInt16LE(20);
  for (let type; (type = record.readUInt32LE(at)) !== DATA; at += Math.max(record.readUInt32LE(at + 4), 8)) {
    if (type === ATTRIBUTE_LIST || type === LAST_ATTRIBUTE) return undefined;
  }
  if (record[at + 8] === 0) return undefined;
  const extents: Extent[] = [];
  let cluster = 0;
  for (at += record.readUInt16LE(at + 32); record.readUInt8(at) !== 0;) {
    const [lengthBytes, stepBytes] = [record[at] & 15, record[at] >> 4];
    cluster += record.readIntLE(at + 1 + lengthBytes, stepBytes);
    extents.push({ start: cluster * clusterBytes, size: record.readUIntLE(at + 1, lengthBytes) * clusterBytes });
    at += 1 + lengthBytes + stepBytes;
  }
  return extents;
}

function usedEnd(device: BlockDevice): number | undefined {
  const boot = readBytes(device, 0, 512);
  const sectorSize = boot.readUInt16LE(11);
  // A negative count is a power of two.
  const clusterBytes = sectorSize * (boot[13] > 0x80 ? 2 ** (256 - boot[13]) : boot[13]);
  const recordBytes = boot[64] > 0x80 ? 2 ** (256 - boot[64]) : boot[64] * clusterBytes;
  const clusters = Math.floor((Number(boot.readBigUInt64LE(40)) * sectorSize) / clusterBytes);
  const place = Number(boot.readBigUInt64LE(48)) * clusterBytes + BITMAP_RECORD * recordBytes;
  if (!isPowerOfTwo(clusterBytes) || recordBytes > MIB || place + recordBytes > device.size)
    throw new Damage('boot sector');

  const extents = dataExtents(readRecord(device, place, recordBytes), clusterBytes);
  if (!extents) return undefined;
  let [first, end] = [0, 0];
  for (const { start, size } of extents) {
    if (start < 0 || start + size > device.size) throw new Damage('bitmap');
    for (let done = 0; done < size && first < clusters; done += MIB) {
      const bytes = readBytes(device, start + done, Math.min(MIB, size - done));
      const used = usedBits(bytes, clusters - first);
      if (used > 0) end = first + used;
      first += 8 * bytes.length;
    }
  }
  if (first < clusters) throw new Damage('bitmap');
  return end * clusterBytes;
}

export function ntfsUsedEnd(device: BlockDevice): number | undefined {
  try {
    return usedEnd(device);
  } catch (error) {
    throw error instanceof RangeError ? new Damage('master file table') : error;
  }
}
