import { ENTRY_BYTES } from '../geometry';
import { toUpcase } from '../upcase';
import type { Dialect } from './dialect';
import type { Naming, Node } from './node';

export const ENTRIES_IN_SECTOR = 16;

/** Whether `count` directory entries from this index lie in one sector, so that one write stores all or none. */
export const liesInOneSector = (entryIndex: number, count: number): boolean =>
  (entryIndex % ENTRIES_IN_SECTOR) + count <= ENTRIES_IN_SECTOR;

/** Returns the name that programs see, which is a substitute if the stored name is unusable. */
export const nameOf = (node: Node): string => node.standIn ?? node.naming.name;

/** Replaces what no path can hold, since another system may have stored such a name. */
const pathSafe = (name: string): string => name.replace(/[/\0]|\p{Surrogate}|^\.{0,2}$/gu, '\ufffd');

/** A map that keeps several values under one key, oldest first. */
class Index<Value> {
  private readonly values = new Map<string, Value[]>();

  get(key: string): Value[] {
    return this.values.get(key) ?? [];
  }

  add(key: string, value: Value): void {
    const others = this.values.get(key);
    this.values.set(key, others ? [...others, value] : [value]);
  }

  delete(key: string, value: Value): void {
    const rest = this.get(key).filter((other) => other !== value);
    if (rest.length > 0) this.values.set(key, rest);
    else this.values.delete(key);
  }
}

/** A directory's files by name, and which of its 32-byte entries are taken. */
export class Listing {
  readonly nodes = new Set<Node>();
  /** The first entry that has been neither used nor marked as deleted. */
  end: number;
  /** Whether old entries lie beyond the end marker. They would become visible if the directory grew into them. */
  hasStaleTail: boolean;
  private readonly byName = new Index<Node>();
  private readonly byAlias = new Index<Node>();
  /** The nodes that have been removed or renamed in memory, by the old name that the disk still has. */
  private readonly leaving = new Index<Node>();
  private taken: Uint8Array;
  /** For each length of a run of free entries, the index before which there is no such run. */
  private searched: number[] = [];
  /** One change asks for the key of the same name several times. */
  private lastName = '';
  private lastKey = '';

  constructor(
    private readonly dialect: Dialect,
    readonly directory: Node,
    bytes: Buffer,
  ) {
    this.taken = new Uint8Array(bytes.length / ENTRY_BYTES);
    for (this.end = 0; this.end < this.taken.length && bytes[this.end * ENTRY_BYTES] !== 0; this.end++) {
      this.taken[this.end] = Number(!dialect.isEntryFree(bytes[this.end * ENTRY_BYTES]));
    }
    directory.hasHead = !dialect.extended && bytes.toString('latin1', ENTRY_BYTES, ENTRY_BYTES + 3) === '.. ';
    this.hasStaleTail = this.taken.some(
      (_, entryIndex) => entryIndex > this.end && bytes[entryIndex * ENTRY_BYTES] !== 0,
    );
    const unreachable: Node[] = [];
    for (const node of dialect.decode(bytes.subarray(0, this.end * ENTRY_BYTES))) {
      const { name } = node.naming;
      node.parent = directory;
      if (pathSafe(name) === name && !this.findExactly(name)) this.add(node);
      else unreachable.push(node);
    }
    let copy = 1;
    for (const node of unreachable) {
      const name = pathSafe(node.naming.name);
      node.standIn = name;
      while (this.find(node.standIn)) {
        copy++;
        node.standIn = `${name} (${copy})`;
      }
      this.add(node);
    }
  }

  findExactly(name: string): Node | undefined {
    return this.byName.get(this.keyOf(name)).find((node) => nameOf(node) === name);
  }

  /** Looks a name up: first by its exact spelling, then ignoring case, then as an 8.3 name. */
  find(name: string): Node | undefined {
    const key = this.keyOf(name);
    const named = this.byName.get(key);
    return named.find((node) => nameOf(node) === name) ?? named[0] ?? this.byAlias.get(key)[0];
  }

  add(node: Node): void {
    this.nodes.add(node);
    this.index('add', node);
  }

  /** Removes the node from the listing. Its directory entries stay taken until `freeEntries` is called. */
  delete(node: Node): void {
    this.nodes.delete(node);
    this.index('delete', node);
  }

  /** The nodes whose stored entries still go by this name. */
  findLeaving(name: string): Node[] {
    return this.leaving.get(this.keyOf(name));
  }

  noteLeaving(change: 'add' | 'delete', naming: Naming, node: Node): void {
    const key = this.keyOf(naming.name);
    const aliasKey = this.keyOf(this.dialect.aliasOf(naming) ?? naming.name);
    this.leaving[change](key, node);
    if (aliasKey !== key) this.leaving[change](aliasKey, node);
  }

  /**
   * Returns the index of a run of `count` free entries, which may reach beyond the directory's present size. Unless
   * `packed` is set, the run lies in one sector where the dialect wants that, since a sector is written whole or not at
   * all.
   */
  findFreeEntries(count: number, packed = false): number {
    // exFAT's first two entries share a checksum, and are never parted.
    const inseparable = this.dialect.extended ? 2 : 1;
    const alignedEntries = packed || count > ENTRIES_IN_SECTOR ? 0 : this.dialect.alignedEntries;
    let entryIndex = packed ? 0 : (this.searched[count] ?? 0);
    for (let free = 0; free < count;) {
      const together = entryIndex < alignedEntries ? count : inseparable;
      if (!liesInOneSector(entryIndex, together)) {
        entryIndex++;
      } else if (this.taken[entryIndex + free] === 1) {
        entryIndex += free + 1;
        free = 0;
      } else {
        free++;
      }
    }
    if (!packed) this.searched[count] = entryIndex;
    return entryIndex;
  }

  takeEntries(entryIndex: number, count: number): void {
    if (entryIndex + count > this.taken.length) {
      const larger = new Uint8Array(2 * (entryIndex + count));
      larger.set(this.taken);
      this.taken = larger;
    }
    this.taken.fill(1, entryIndex, entryIndex + count);
  }

  freeEntries(entryIndex: number, count: number): void {
    this.taken.fill(0, entryIndex, entryIndex + count);
    this.searched = this.searched.map((from, length) => Math.min(from, Math.max(entryIndex - length, 0)));
  }

  private index(change: 'add' | 'delete', node: Node): void {
    const alias = this.dialect.aliasOf(node.naming);
    this.byName[change](this.keyOf(nameOf(node)), node);
    if (alias) this.byAlias[change](this.keyOf(alias), node);
  }

  private keyOf(name: string): string {
    if (name !== this.lastName) {
      this.lastName = name;
      this.lastKey = toUpcase(name, this.dialect.upcase);
    }
    return this.lastKey;
  }
}
