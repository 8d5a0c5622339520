import { zeroedBytes } from '../bytes';
import { blankNode, DIRECTORY, isDirectory, type Node } from '../driver/node';
import { packTime, unpackTime } from '../driver/times';
import { ENTRY_BYTES } from '../geometry';
import { shortNameChecksum, showShortName, UNITS_IN_ENTRY, type CodePage } from './names';

export const DELETED = 0xe5;
export const VOLUME_LABEL = 0x08;
/** No system sets these attribute bits. */
export const UNUSED_ATTRIBUTES = 0xc0;
const LONG_NAME = 0x0f;
const LAST_PART = 0x40;
const UNIT_OFFSETS = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];

const firstClusterOf = (entry: Buffer, wide: boolean): number =>
  (wide ? entry.readUInt16LE(20) * 0x10000 : 0) + entry.readUInt16LE(26);

/** Whether a directory entry is in use and holds a part of a long name. */
export const isLongNamePart = (entry: Buffer): boolean => entry[0] !== DELETED && entry[11] === LONG_NAME;

/** Stores the first cluster in a short directory entry. */
export function setFirstCluster(entry: Buffer, first: number): void {
  entry.writeUInt16LE(first >>> 16, 20);
  entry.writeUInt16LE(first & 0xffff, 26);
}

/** The long name in the entries before `entryIndex`, if they are all there and belong to its short name. */
function longNameBefore(
  bytes: Buffer,
  entryIndex: number,
  shortName: string,
): { name: string; entryCount: number } | undefined {
  const checksum = shortNameChecksum(shortName);
  const units: number[] = [];
  for (let part = 1; part <= Math.min(entryIndex, 20); part++) {
    const at = (entryIndex - part) * ENTRY_BYTES;
    if (bytes[at + 11] !== LONG_NAME || (bytes[at] & ~LAST_PART) !== part || bytes[at + 13] !== checksum) break;
    units.push(...UNIT_OFFSETS.map((offset) => bytes.readUInt16LE(at + offset)));
    if (bytes[at] & LAST_PART) return { name: String.fromCharCode(...units).split('\0')[0], entryCount: part + 1 };
  }
  return undefined;
}

/**
 * Returns the files and directories that a directory's bytes describe. Set `wide` for FAT32, whose cluster numbers have
 * a high half. On FAT12 and FAT16, OS/2 uses that field for something else.
 */
export function decodeFatEntries(bytes: Buffer, wide: boolean, codePage?: CodePage): Node[] {
  const nodes: Node[] = [];
  for (let entryIndex = 0; entryIndex * ENTRY_BYTES < bytes.length; entryIndex++) {
    const entry = bytes.subarray(entryIndex * ENTRY_BYTES, (entryIndex + 1) * ENTRY_BYTES);
    const attributes = entry[11];
    const caseBits = entry[12];
    const shortName = entry.toString('latin1', 0, 11);
    if (entry[0] === DELETED || attributes & VOLUME_LABEL || shortName.startsWith('.')) continue;
    const { name, entryCount } = longNameBefore(bytes, entryIndex, shortName) ?? { name: '', entryCount: 1 };
    const size = attributes & DIRECTORY ? 0 : entry.readUInt32LE(28);
    nodes.push({
      ...blankNode(attributes, unpackTime(entry.readUInt32LE(22), 0)),
      naming: { name: name || showShortName(shortName, caseBits, codePage), entryCount, shortName, caseBits },
      entryIndex: entryIndex + 1 - entryCount,
      first: firstClusterOf(entry, wide),
      size,
      validSize: size,
      created: unpackTime(entry.readUInt32LE(14), entry[13]),
      accessed: unpackTime(entry.readUInt16LE(18) * 0x10000, 0),
    });
  }
  return nodes;
}

function shortEntry(node: Node, shortName: string, first: number): Buffer {
  const entry = Buffer.alloc(ENTRY_BYTES);
  const created = packTime(node.created, true);
  entry.write(shortName, 'latin1');
  entry.set([node.attributes, node.naming.caseBits ?? 0, created.hundredths], 11);
  entry.writeUInt32LE(created.stamp, 14);
  entry.writeUInt16LE(packTime(node.accessed, true).stamp >>> 16, 18);
  entry.writeUInt32LE(packTime(node.modified, true).stamp, 22);
  setFirstCluster(entry, first);
  entry.writeUInt32LE(isDirectory(node) ? 0 : node.size, 28);
  return entry;
}

/** The short directory entry for `node`, preceded by those of its long name if it has been renamed. */
export function encodeFatEntries(node: Node, first: number): Buffer {
  const { name, entryCount, shortName = '' } = node.naming;
  const parts = node.renamed ? entryCount - 1 : 0;
  const bytes = zeroedBytes((parts + 1) * ENTRY_BYTES);
  for (let part = 1; part <= parts; part++) {
    const at = (parts - part) * ENTRY_BYTES;
    bytes[at] = part | (part === parts ? LAST_PART : 0);
    bytes.set([LONG_NAME, 0, shortNameChecksum(shortName)], at + 11);
    UNIT_OFFSETS.forEach((offset, index) => {
      const unit = (part - 1) * UNITS_IN_ENTRY + index;
      bytes.writeUInt16LE(unit > name.length ? 0xffff : name.charCodeAt(unit) || 0, at + offset);
    });
  }
  bytes.set(shortEntry(node, shortName, first), parts * ENTRY_BYTES);
  return bytes;
}

/** The `.` and `..` entries that a directory starts with. */
export function dotEntries(node: Node, first: number, parentFirst: number): Buffer {
  const plain = blankNode(DIRECTORY, node.created);
  return Buffer.concat([shortEntry(plain, '.'.padEnd(11), first), shortEntry(plain, '..'.padEnd(11), parentFirst)]);
}
