import type { Allocation } from '../driver/dialect';
import { blankNode, type Naming, type Node } from '../driver/node';
import { packTime, unpackTime } from '../driver/times';
import { SLOT_BYTES } from '../geometry';
import { toUpcase } from '../upcase';
import { allocationOf, FILE, NAME, setAllocation, STREAM } from './entry-types';

const UNITS_IN_SLOT = 15;
const MAY_ALLOCATE = 1;
const NO_CHAIN = 2;
const OFFSET_KNOWN = 0x80;
const SECONDARY_IN_USE = 0xc0;

function checksum16(bytes: Uint8Array, skipsField: boolean): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (!skipsField || (at !== 2 && at !== 3)) sum = (((sum << 15) | (sum >> 1)) + bytes[at]) & 0xffff;
  }
  return sum;
}

export const sealSet = (set: Buffer): void => void set.writeUInt16LE(checksum16(set, true), 2);

const nameSlots = (length: number): number => Math.ceil(length / UNITS_IN_SLOT);

export const exfatNaming = (name: string, { extra }: Pick<Naming, 'extra'>): Naming => ({
  name,
  extra,
  slots: 2 + nameSlots(name.length) + (extra?.length ?? 0) / SLOT_BYTES,
});

function timeIn(file: Buffer, index: number): number {
  const zone = file[22 + index];
  const quarterHours = (zone << 25) >> 25;
  const hundredths = index < 2 ? file[20 + index] : 0;
  return unpackTime(file.readUInt32LE(8 + 4 * index), hundredths, zone & OFFSET_KNOWN ? quarterHours * 15 : undefined);
}

/** Undefined for a set that an interruption left incomplete. */
function decodeSet(set: Buffer, slot: number): Node | undefined {
  const slots = set[1] + 1;
  const typeAt = (index: number): number => set[index * SLOT_BYTES];
  if (slots < 3 || set.length < slots * SLOT_BYTES || typeAt(1) !== STREAM) return undefined;
  const stream = set.subarray(SLOT_BYTES, 2 * SLOT_BYTES);
  const named = 2 + nameSlots(stream[3]);
  let name = '';
  for (let index = 2; index < slots; index++) {
    if (index < named ? typeAt(index) !== NAME : typeAt(index) < SECONDARY_IN_USE) return undefined;
    if (index < named) name += set.toString('utf16le', index * SLOT_BYTES + 2, (index + 1) * SLOT_BYTES);
  }
  if (named > slots) return undefined;
  const extra = named < slots ? Buffer.from(set.subarray(named * SLOT_BYTES, slots * SLOT_BYTES)) : undefined;
  const { first, size } = allocationOf(stream);
  return {
    ...blankNode(set.readUInt16LE(4), timeIn(set, 1)),
    naming: exfatNaming(name.slice(0, stream[3]), { extra }),
    slot,
    first,
    size,
    contiguous: (stream[1] & NO_CHAIN) !== 0,
    validSize: Math.min(Number(stream.readBigUInt64LE(8)), size),
    created: timeIn(set, 0),
    accessed: timeIn(set, 2),
  };
}

export function decodeExfatEntries(bytes: Buffer): Node[] {
  const nodes: Node[] = [];
  for (let at = 0; at < bytes.length; at += SLOT_BYTES) {
    const node = bytes[at] === FILE && decodeSet(bytes.subarray(at), at / SLOT_BYTES);
    if (node) nodes.push(node);
  }
  return nodes;
}

export function encodeExfatEntries(node: Node, { first, contiguous }: Allocation, upcase: Uint16Array): Buffer {
  const { name, slots, extra } = node.naming;
  const set = Buffer.alloc(slots * SLOT_BYTES);
  set.set([FILE, slots - 1]);
  set.writeUInt16LE(node.attributes, 4);
  [node.created, node.modified, node.accessed].forEach((time, index) => {
    const { stamp, hundredths } = packTime(time, false);
    set.writeUInt32LE(stamp, 8 + 4 * index);
    if (index < 2) set[20 + index] = hundredths;
    set[22 + index] = OFFSET_KNOWN;
  });

  const stream = set.subarray(SLOT_BYTES);
  stream.set([STREAM, MAY_ALLOCATE | (contiguous ? NO_CHAIN : 0), 0, name.length]);
  stream.writeUInt16LE(checksum16(Buffer.from(toUpcase(name, upcase), 'utf16le'), false), 4);
  stream.writeBigUInt64LE(BigInt(node.validSize), 8);
  setAllocation(stream, first, node.size);
  for (let part = 0; part < nameSlots(name.length); part++) {
    set[(2 + part) * SLOT_BYTES] = NAME;
    set.write(name.slice(part * UNITS_IN_SLOT, (part + 1) * UNITS_IN_SLOT), (2 + part) * SLOT_BYTES + 2, 'utf16le');
  }
  if (extra) set.set(extra, set.length - extra.length);
  sealSet(set);
  return set;
}
