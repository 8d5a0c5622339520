// Comparing NTFS's two bitmaps with what its records own. A cluster or record that is wrongly marked free is given to
// the next file, which overwrites the one that has it.
import { roundUp } from '../../format/layout';
import { MIB } from '../bytes';
import { Damage } from '../driver/refusal';
import { FILES, type FileTable } from './file-table';
import { attributesIn, BITMAP, DATA, INDEX_ALLOCATION, INDEX_ROOT, isInUse, unseal, withinBounds } from './records';
import type { Attribute } from './records';
import { DIRECTORY_INDEX } from './state';

const hasBit = (bits: Buffer, index: number): boolean => (bits[Math.floor(index / 8)] & (1 << (index % 8))) !== 0;

function setBit(bits: Buffer, index: number): void {
  bits[Math.floor(index / 8)] |= 1 << (index % 8);
}

function* storedRecords(table: FileTable): Generator<[number, Buffer]> {
  const { recordBytes } = table.geometry;
  const end = table.data.size - (table.data.size % recordBytes);
  for (let offset = 0; offset < end; offset += MIB) {
    const bytes = table.read(table.data, offset, Math.min(MIB, end - offset));
    for (let at = 0; at < bytes.length; at += recordBytes) {
      yield [(offset + at) / recordBytes, bytes.subarray(at, at + recordBytes)];
    }
  }
}

function ownClusters(owned: Buffer, clusterCount: number, { runs }: Attribute): void {
  for (const { first, count } of runs) {
    if (first === undefined) continue;
    if (first < 0 || first + count > clusterCount) throw new Damage(`run from cluster ${first}`);
    // A byte at a time.
    for (let cluster = first; cluster < first + count;) {
      const bits = Math.min(8 - (cluster % 8), first + count - cluster);
      const mask = ((1 << bits) - 1) << (cluster % 8);
      const at = Math.floor(cluster / 8);
      if (owned[at] & mask) throw new Damage(`two owners of cluster ${cluster}`);
      owned[at] |= mask;
      cluster += bits;
    }
  }
}

function checkDirectory(table: FileTable, number: number, root: Buffer): void {
  const blocks = table.find(number, INDEX_ALLOCATION, DIRECTORY_INDEX);
  if (!blocks) return;
  const bitmap = table.require(number, BITMAP, DIRECTORY_INDEX);
  const used = table.read(bitmap, 0, bitmap.size);
  const blockBytes = root.readUInt32LE(8);
  for (let block = 0; block < 8 * used.length; block++) {
    if (!hasBit(used, block)) continue;
    if (!unseal(table.read(blocks, block * blockBytes, blockBytes), 'INDX')) throw new Damage(`directory ${number}`);
  }
}

/** Stores the parts of `bits` that differ from what `bitmap` holds. */
function storeChanges(table: FileTable, bitmap: Attribute, bits: Buffer): void {
  for (let offset = 0; offset < bits.length; offset += MIB) {
    const part = bits.subarray(offset, offset + MIB);
    if (!part.equals(table.read(bitmap, offset, part.length))) table.write(bitmap, offset, part);
  }
}

/** Returns whether a cluster with an owner was marked free. */
function storeClusterBitmap(table: FileTable, owned: Buffer): boolean {
  const { clusterCount } = table.geometry;
  const bitmap = table.require(FILES.bitmap, DATA);
  if (bitmap.size < owned.length) throw new Damage('bitmap');
  // ntfs-3g hands out any cluster whose bit is clear, even one beyond the last, where the spare boot sector lies.
  const padded = (bits: Buffer): Buffer => {
    const bytes = Buffer.concat([bits], Math.min(bitmap.size, roundUp(bits.length, 8)));
    for (let cluster = clusterCount; cluster < 8 * bytes.length; cluster++) setBit(bytes, cluster);
    return bytes;
  };
  const wanted = padded(owned);
  const stored = padded(table.read(bitmap, 0, owned.length));
  if (wanted.equals(stored)) return false;
  storeChanges(table, bitmap, wanted);
  return wanted.some((byte, at) => (byte & ~stored[at]) !== 0);
}

/**
 * Reads every record and directory block, and makes the bitmaps agree with them. Throws `Damage`, with nothing
 * written, if one cannot be read or a cluster has two owners. Returns whether a file was at risk, as opposed to
 * space merely being leaked.
 */
export function rebuildBitmaps(table: FileTable): boolean {
  const { clusterCount } = table.geometry;
  const recordBitmap = table.require(FILES.table, BITMAP);
  const takenRecords = table.read(recordBitmap, 0, recordBitmap.size);
  const owned = Buffer.alloc(Math.ceil(clusterCount / 8));
  let hadFreeRecord = false;
  for (const [number, stored] of storedRecords(table)) {
    const record = unseal(stored, 'FILE');
    if (!record && hasBit(takenRecords, number)) throw new Damage(`record ${number}`);
    if (!record || !isInUse(record)) continue;
    hadFreeRecord ||= !hasBit(takenRecords, number);
    setBit(takenRecords, number);
    // A record that continues another one names it here.
    const file = record.readUIntLE(32, 6) || number;
    for (const attribute of attributesIn(record)) {
      ownClusters(owned, clusterCount, attribute);
      const { type, name, value } = attribute;
      if (type === INDEX_ROOT && name === DIRECTORY_INDEX && value) {
        withinBounds(() => checkDirectory(table, file, value));
      }
    }
  }
  const hadFreeCluster = storeClusterBitmap(table, owned);
  storeChanges(table, recordBitmap, takenRecords);
  table.device.flush();
  return hadFreeRecord || hadFreeCluster;
}
