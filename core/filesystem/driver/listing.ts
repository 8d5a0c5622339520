import { SLOT_BYTES } from '../geometry';
import { toUpcase } from '../upcase';
import type { Dialect } from './dialect';
import type { Node } from './node';

const SLOTS_IN_SECTOR = 16;

/** A directory's entries by name, and which of its slots are taken. */
export class Listing {
  readonly nodes = new Set<Node>();
  /** The first slot that has never been used. */
  end: number;
  /** Bytes beyond the end marker are not all zero, and would come to life if the directory grew into them. */
  hasStaleTail: boolean;
  private readonly byName = new Map<string, Node>();
  private taken: Uint8Array;
  /** For each length of a run of free slots, the slot before which there is none. */
  private searched: number[] = [];

  constructor(
    private readonly dialect: Dialect,
    directory: Node,
    bytes: Buffer,
  ) {
    this.taken = new Uint8Array(bytes.length / SLOT_BYTES);
    for (this.end = 0; this.end < this.taken.length && bytes[this.end * SLOT_BYTES] !== 0; this.end++) {
      this.taken[this.end] = Number(!dialect.isSlotFree(bytes[this.end * SLOT_BYTES]));
    }
    directory.hasHead = !dialect.extended && bytes.toString('latin1', SLOT_BYTES, SLOT_BYTES + 3) === '.. ';
    this.hasStaleTail = this.taken.some((_, slot) => slot > this.end && bytes[slot * SLOT_BYTES] !== 0);
    for (const node of dialect.decode(bytes.subarray(0, this.end * SLOT_BYTES))) {
      node.parent = directory;
      if (!this.find(node.naming.name)) this.add(node);
    }
  }

  find(name: string): Node | undefined {
    return this.byName.get(this.keyOf(name));
  }

  add(node: Node): void {
    this.nodes.add(node);
    for (const key of this.keysOf(node)) if (!this.byName.has(key)) this.byName.set(key, node);
  }

  /** Its slots stay taken. */
  delete(node: Node): void {
    this.nodes.delete(node);
    for (const key of this.keysOf(node)) if (this.byName.get(key) === node) this.byName.delete(key);
  }

  /** Where `count` slots are free. They may reach beyond the directory's present size. */
  findSlots(count: number): number {
    let slot = this.searched[count] ?? 0;
    for (let free = 0; free < count;) {
      // exFAT's first two entries share a checksum, so they are kept in one sector, which is written whole or not at all.
      const straddles = this.dialect.extended && slot % SLOTS_IN_SECTOR === SLOTS_IN_SECTOR - 1;
      if (straddles || this.taken[slot + free] === 1) [slot, free] = [slot + (straddles ? 1 : free + 1), 0];
      else free++;
    }
    return (this.searched[count] = slot);
  }

  takeSlots(slot: number, count: number): void {
    if (slot + count > this.taken.length) {
      const larger = new Uint8Array(2 * (slot + count));
      larger.set(this.taken);
      this.taken = larger;
    }
    this.taken.fill(1, slot, slot + count);
    this.end = Math.max(this.end, slot + count);
  }

  freeSlots(slot: number, count: number): void {
    this.taken.fill(0, slot, slot + count);
    this.searched = this.searched.map((from, length) => Math.min(from, Math.max(slot - length, 0)));
  }

  private keysOf({ naming }: Node): string[] {
    return [naming.name, this.dialect.aliasOf(naming) ?? naming.name].map((name) => this.keyOf(name));
  }

  /** Half a surrogate pair reaches programs as U+FFFD, and has to be found by that. */
  private keyOf(name: string): string {
    return toUpcase(name.replace(/\p{Surrogate}/gu, '\ufffd'), this.dialect.upcase);
  }
}
