import { zeroedBytes } from '../bytes';
import type { Allocation } from '../driver/dialect';
import { blankNode, type Naming, type Node } from '../driver/node';
import { packTime, unpackTime } from '../driver/times';
import { ENTRY_BYTES } from '../geometry';
import { allocationOf, FILE, NAME, setAllocation, STREAM } from './entry-types';

const UNITS_IN_ENTRY = 15;
const MAY_ALLOCATE = 1;
const NO_CHAIN = 2;
const OFFSET_KNOWN = 0x80;
const SECONDARY_IN_USE = 0xc0;

const addToChecksum = (sum: number, byte: number): number => (((sum << 15) | (sum >> 1)) + byte) & 0xffff;

/** Stores the checksum of a set of directory entries in its first entry. */
export function sealSet(set: Buffer): void {
  let sum = addToChecksum(set[0], set[1]);
  // The checksum's own two bytes are left out.
  for (let at = 4; at < set.length; at++) sum = addToChecksum(sum, set[at]);
  set.writeUInt16LE(sum, 2);
}

/** The checksum of a name in capitals, by which other drivers search a directory. */
function nameHash(name: string, upcase: Uint16Array): number {
  let sum = 0;
  for (let at = 0; at < name.length; at++) {
    const capital = upcase[name.charCodeAt(at)];
    sum = addToChecksum(addToChecksum(sum, capital & 0xff), capital >> 8);
  }
  return sum;
}

const nameEntryCount = (length: number): number => Math.ceil(length / UNITS_IN_ENTRY);

/** The naming of a file with this name, which keeps any extra entries that the file had. */
export const exfatNaming = (name: string, { extra }: Pick<Naming, 'extra'>): Naming => ({
  name,
  extra,
  entryCount: 2 + nameEntryCount(name.length) + (extra?.length ?? 0) / ENTRY_BYTES,
});

function timeIn(file: Buffer, index: number): number {
  const zone = file[22 + index];
  const quarterHours = (zone << 25) >> 25;
  const hundredths = index < 2 ? file[20 + index] : 0;
  return unpackTime(file.readUInt32LE(8 + 4 * index), hundredths, zone & OFFSET_KNOWN ? quarterHours * 15 : undefined);
}

/** Decodes one file's set of directory entries. Returns undefined if the set is incomplete. */
function decodeSet(set: Buffer, entryIndex: number): Node | undefined {
  const entryCount = set[1] + 1;
  const typeAt = (index: number): number => set[index * ENTRY_BYTES];
  if (entryCount < 3 || set.length < entryCount * ENTRY_BYTES || typeAt(1) !== STREAM) return undefined;
  const stream = set.subarray(ENTRY_BYTES, 2 * ENTRY_BYTES);
  const named = 2 + nameEntryCount(stream[3]);
  let name = '';
  for (let index = 2; index < entryCount; index++) {
    if (index < named ? typeAt(index) !== NAME : typeAt(index) < SECONDARY_IN_USE) return undefined;
    if (index < named) name += set.toString('utf16le', index * ENTRY_BYTES + 2, (index + 1) * ENTRY_BYTES);
  }
  if (named > entryCount) return undefined;
  const extra =
    named < entryCount ? Buffer.from(set.subarray(named * ENTRY_BYTES, entryCount * ENTRY_BYTES)) : undefined;
  const { first, size } = allocationOf(stream);
  return {
    ...blankNode(set.readUInt16LE(4), timeIn(set, 1)),
    naming: exfatNaming(name.slice(0, stream[3]), { extra }),
    entryIndex,
    first,
    size,
    contiguous: (stream[1] & NO_CHAIN) !== 0,
    validSize: Math.min(Number(stream.readBigUInt64LE(8)), size),
    created: timeIn(set, 0),
    accessed: timeIn(set, 2),
  };
}

/** The files and directories that a directory's bytes describe. Invalid sets of entries are left out. */
export function decodeExfatEntries(bytes: Buffer): Node[] {
  const nodes: Node[] = [];
  for (let at = 0; at < bytes.length; at += ENTRY_BYTES) {
    const node = bytes[at] === FILE && decodeSet(bytes.subarray(at), at / ENTRY_BYTES);
    if (node) nodes.push(node);
  }
  return nodes;
}

/** The whole set of directory entries for `node`, with its checksum. */
export function encodeExfatEntries(node: Node, { first, contiguous }: Allocation, upcase: Uint16Array): Buffer {
  const { name, entryCount, extra } = node.naming;
  const set = zeroedBytes(entryCount * ENTRY_BYTES);
  set[0] = FILE;
  set[1] = entryCount - 1;
  set.writeUInt16LE(node.attributes, 4);
  [node.created, node.modified, node.accessed].forEach((time, index) => {
    const { stamp, hundredths } = packTime(time, false);
    set.writeUInt32LE(stamp, 8 + 4 * index);
    if (index < 2) set[20 + index] = hundredths;
    set[22 + index] = OFFSET_KNOWN;
  });

  const stream = set.subarray(ENTRY_BYTES);
  stream[0] = STREAM;
  stream[1] = MAY_ALLOCATE | (contiguous ? NO_CHAIN : 0);
  stream[3] = name.length;
  stream.writeUInt16LE(nameHash(name, upcase), 4);
  stream.writeBigUInt64LE(BigInt(node.validSize), 8);
  setAllocation(stream, first, node.size);
  for (let unit = 0; unit < name.length; unit++) {
    const entry = (2 + Math.floor(unit / UNITS_IN_ENTRY)) * ENTRY_BYTES;
    set[entry] = NAME;
    set.writeUInt16LE(name.charCodeAt(unit), entry + 2 + 2 * (unit % UNITS_IN_ENTRY));
  }
  if (extra) set.set(extra, set.length - extra.length);
  sealSet(set);
  return set;
}
