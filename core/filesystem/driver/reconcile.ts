// Repairs what an interrupted commit leaves in FAT or exFAT: a moved file's second name, incomplete entries, chains
// that are longer than their files, and a file's clusters that are still marked free. Anything else is damage, which is
// left for a filesystem checker.
import { MIB, readBytes } from '../bytes';
import { FIRST_CLUSTER, isCluster, ENTRY_BYTES } from '../geometry';
import { toUpcase } from '../upcase';
import { deletedEntries, MOVE_STAMP } from './changes';
import { FreeMap } from './free-map';
import { isDirectory, type Node } from './node';
import { Damage } from './refusal';
import type { Store } from './store';

/** The fields of a node that the survey needs. Whole nodes would take too much memory for millions of files. */
type Entry = Pick<Node, 'first' | 'contiguous' | 'size' | 'attributes' | 'created' | 'entryIndex' | 'parent'> & {
  entryCount: number;
};

const areTwins = (one: Pick<Entry, 'created' | 'attributes'>, other: typeof one): boolean =>
  Math.abs(one.created - other.created) === MOVE_STAMP && isDirectory(one) === isDirectory(other);

class Survey {
  /** The clusters that something owns. */
  readonly owned: FreeMap;
  /** The repairs to make. None is run until the whole filesystem has been read and found consistent. */
  readonly mends: (() => void)[] = [];
  /** The entries seen so far, keyed by their first cluster. */
  private readonly entries = new Map<number, Entry>();

  constructor(private readonly store: Store) {
    this.owned = new FreeMap(store.heap.geometry.clusterCount);
  }

  /**
   * Walks the tree, and returns the older entry of each file that has two. If there are any, the survey is incomplete
   * and must be repeated once they are deleted.
   */
  run(): Entry[] {
    const { heap, dialect, root } = this.store;
    const stale: Entry[] = [];
    const owners: Node[] = [...dialect.systemFiles];
    for (const waiting = [root]; waiting.length > 0;) {
      const directory = waiting.pop()!;
      if (!heap.isFixedRoot(directory)) owners.push(directory);
      const names = new Map<string, Entry>();
      for (const node of this.read(directory)) {
        const { first, contiguous, size, attributes, created, entryIndex, naming } = node;
        const entry = {
          first,
          contiguous,
          size,
          attributes,
          created,
          entryIndex,
          parent: directory,
          entryCount: naming.entryCount,
        };
        const key = toUpcase(naming.name, dialect.upcase);
        const twin = [this.entries.get(first), names.get(key)].find((other) => other && areTwins(other, entry));
        if (twin) stale.push(twin.created < created ? twin : entry);
        names.set(key, entry);
        if (this.entries.has(first)) {
          if (!twin) throw new Damage(`two owners of cluster ${first}`);
        } else if (first !== 0 || isDirectory(node)) {
          this.entries.set(first, entry);
          if (isDirectory(node)) waiting.push(Object.assign(node, { parent: directory }));
        }
      }
    }
    if (stale.length > 0) return stale;
    for (const node of owners) this.own(node);
    for (const entry of this.entries.values()) {
      if (!isDirectory(entry)) this.own({ ...root, ...entry, naming: { name: '', entryCount: 1 }, chain: undefined });
    }
    return [];
  }

  private read(directory: Node): Node[] {
    const { heap, dialect } = this.store;
    const bytes = heap.readAll(directory, dialect.maxDirectoryBytes);
    let end = 0;
    while (end < bytes.length && bytes[end] !== 0) end += ENTRY_BYTES;
    const nodes = dialect.decode(bytes.subarray(0, end));
    const mended = Buffer.from(bytes);
    const used = new Uint8Array(bytes.length / ENTRY_BYTES);
    for (const { entryIndex, naming } of nodes) used.fill(1, entryIndex, entryIndex + naming.entryCount);
    for (let at = 0; at < end; at += ENTRY_BYTES) {
      const isPiece = !used[at / ENTRY_BYTES] && dialect.isPartOfEntry(bytes.subarray(at, at + ENTRY_BYTES));
      if (isPiece) mended.set(deletedEntries(dialect, 1), at);
    }
    dialect.mendDirectory(mended, nodes, directory.parent && heap.numberInChildren(directory.parent));
    for (let at = 0; at < end; at += ENTRY_BYTES) {
      if (mended.compare(bytes, at, at + ENTRY_BYTES, at, at + ENTRY_BYTES) === 0) continue;
      const mendedEntry = Buffer.from(mended.subarray(at, at + ENTRY_BYTES));
      const extents = heap.extentsOf(directory, at, ENTRY_BYTES);
      this.mends.push(() => heap.write(extents, mendedEntry));
    }
    return nodes;
  }

  private own(node: Node): void {
    const { heap, dialect, map } = this.store;
    const chain = heap.chainOf(node);
    for (const run of chain.slice(0)) {
      for (let cluster = run.first; cluster < run.first + run.count; cluster++) {
        if (this.owned.isUsed(cluster)) throw new Damage(`two owners of cluster ${cluster}`);
      }
      this.owned.mark(run, true);
      const freeBefore = map.free;
      map.mark(run, true);
      // On FAT only a chain's last cluster can be free, and ending the chain takes it.
      if (map.free < freeBefore) this.mends.push(() => dialect.storeTaken([run]));
    }
    if (chain.linked > 0) this.endChain(chain.clusterAt(chain.length - 1));
  }

  private endChain(first: number): void {
    const { table } = this.store.heap;
    if (!table.isEnd(table.next(first))) this.mends.push(() => table.write({ first, count: 1 }, () => table.endMark));
  }

  /**
   * Goes through the clusters that are marked as used but have no owner. Bad clusters are counted as owned. On FAT, a
   * leaked chain that was only partly written gets an end mark.
   */
  checkLeaks(): void {
    const { heap, dialect, map } = this.store;
    const { table, geometry } = heap;
    const isLeaked = (cluster: number): boolean =>
      isCluster(geometry, cluster) && map.isUsed(cluster) && !this.owned.isUsed(cluster);
    const followed = new Set<number>();
    for (let cluster = FIRST_CLUSTER, left = this.owned.free - map.free; left > 0; cluster++) {
      if (!isLeaked(cluster)) continue;
      left--;
      const next = table.next(cluster);
      if (next === table.badMark) this.owned.mark({ first: cluster, count: 1 }, true);
      else if (dialect.extended) continue;
      else if (isLeaked(next) && !followed.has(next)) followed.add(next);
      else this.endChain(cluster);
    }
  }
}

function mirrorTables({ heap: { device, geometry } }: Store): void {
  const { tableOffset, tableBytes, tableCount, activeTable } = geometry;
  for (let copy = 1; activeTable === undefined && copy < tableCount; copy++) {
    for (let done = 0; done < tableBytes; done += MIB) {
      const bytes = readBytes(device, tableOffset + done, Math.min(MIB, tableBytes - done));
      const at = tableOffset + copy * tableBytes + done;
      if (!bytes.equals(readBytes(device, at, bytes.length))) device.write(bytes, at);
    }
  }
}

/**
 * Makes the directories and the allocation table agree again after an interruption, and returns the clusters that have
 * an owner. Throws `Damage` for what no interruption explains.
 */
export function reconcile(store: Store): FreeMap {
  const { heap, dialect } = store;
  for (;;) {
    const survey = new Survey(store);
    const stale = survey.run();
    for (const { parent, entryIndex, entryCount } of stale) {
      heap.write(
        heap.extentsOf(parent!, entryIndex * ENTRY_BYTES, entryCount * ENTRY_BYTES),
        deletedEntries(dialect, entryCount),
      );
    }
    if (stale.length === 0) {
      survey.checkLeaks();
      for (const mend of survey.mends) mend();
      mirrorTables(store);
    }
    heap.device.flush();
    if (stale.length === 0) return survey.owned;
  }
}
