// The kernel's FAT driver, like that of Windows, stores directory entries, the table and clusters in any order. After
// a power cut, a new file's entry can therefore name clusters that were never taken, or never written.
import type { BlockDevice } from '../block-device';
import { deletedEntries } from '../driver/changes';
import { FreeMap } from '../driver/free-map';
import { isDirectory, type Node } from '../driver/node';
import { Damage, unlessDamaged } from '../driver/refusal';
import { Store } from '../driver/store';
import { AllocationTable } from '../driver/table';
import { UNUSED_ATTRIBUTES } from '../fat/entries';
import { ENTRY_BYTES, isCluster } from '../geometry';

const FREE = 0;
const SECTOR_BYTES = 512;
const ATTRIBUTES_OFFSET = 11;
/** Of a sector's 16 directory entries. Random bytes make 12 impossible on average, and a garbled cipher block one. */
const IMPOSSIBLE_ENTRIES = 6;

/** Whether a directory's sector holds no entries at all. One that was never written decrypts to random bytes. */
function isUnwritten(sector: Buffer): boolean {
  let impossible = 0;
  for (let at = 0; at < sector.length; at += ENTRY_BYTES) {
    if ((sector[at + ATTRIBUTES_OFFSET] & UNUSED_ATTRIBUTES) !== 0) impossible++;
  }
  return impossible >= IMPOSSIBLE_ENTRIES;
}

/** The offset of a directory's end marker, or its length if it has none. */
function endOf(directory: Buffer): number {
  let end = 0;
  while (end < directory.length && directory[end] !== 0) end += ENTRY_BYTES;
  return end;
}

/** The part of a chain that the table has. */
interface StoredChain {
  length: number;
  /** Its last cluster, or 0 if it has none. */
  last: number;
  /** The cluster that it leads on to, if that is free. */
  free?: number;
}

/** Walks the tree and collects the steps that cut it back. Throws `Damage` for what no power cut explains. */
class Trimming {
  readonly steps: (() => void)[] = [];
  private readonly seen: FreeMap;
  private readonly spareTables: AllocationTable[] = [];

  constructor(private readonly store: Store) {
    const { device, geometry } = store.heap;
    this.seen = new FreeMap(geometry.clusterCount);
    for (let copy = 1; geometry.activeTable === undefined && copy < geometry.tableCount; copy++) {
      this.spareTables.push(new AllocationTable(device, { ...geometry, activeTable: copy }));
    }
    const waiting = [store.root];
    while (waiting.length > 0) {
      const directory = waiting.pop()!;
      for (const node of this.readDirectory(directory)) {
        if ((node.attributes & UNUSED_ATTRIBUTES) !== 0) throw new Damage('attributes of an entry');
        node.parent = directory;
        if (isDirectory(node)) waiting.push(node);
        else this.trimFile(node);
      }
    }
  }

  /** Follows a chain for at most `most` clusters, to its end or to a free cluster. */
  private follow(first: number, most: number): StoredChain {
    const { geometry, table } = this.store.heap;
    const chain: StoredChain = { length: 0, last: 0 };
    for (let cluster = first; chain.length < most; cluster = table.next(cluster)) {
      if (!isCluster(geometry, cluster) || this.seen.isUsed(cluster)) throw new Damage(`chain from cluster ${first}`);
      const next = table.next(cluster);
      if (next === FREE) return { ...chain, free: cluster };
      this.seen.mark({ first: cluster, count: 1 }, true);
      chain.last = cluster;
      chain.length++;
      if (table.isEnd(next)) break;
    }
    return chain;
  }

  /** Where a spare table knows more of a chain than the first, the first is damaged, and a repair can restore it. */
  private requireNoLongerSpare({ last, free }: StoredChain): void {
    const { geometry } = this.store.heap;
    const isLonger = (spare: AllocationTable): boolean =>
      free === undefined ? isCluster(geometry, spare.next(last)) : spare.next(free) !== FREE;
    if (this.spareTables.some(isLonger)) throw new Damage('first table');
  }

  private trimFile(file: Node): void {
    const { heap, dialect } = this.store;
    if (file.size === 0 && file.first === 0) return;
    const wanted = heap.clustersFor(file.size);
    const chain = this.follow(file.first, file.first === 0 ? 0 : wanted);
    // A last cluster that is still free may hold its data all the same, and `recover` takes it.
    const reached = chain.free === undefined ? chain.length : chain.length + 1;
    if (wanted > 0 && reached === wanted) return;
    if (chain.length > 0 || chain.free !== undefined) this.requireNoLongerSpare(chain);
    file.size = chain.length * heap.geometry.clusterBytes;
    file.validSize = file.size;
    if (chain.length > 0) this.endAt(chain.last);
    this.writeEntries(file, dialect.encode(file, { first: chain.length > 0 ? file.first : 0, contiguous: false }));
  }

  /** Ends a directory's chain, makes its unwritten sectors empty, and returns its files and directories. */
  private readDirectory(directory: Node): Node[] {
    const { heap, dialect } = this.store;
    if (!heap.isFixedRoot(directory)) this.loadChain(directory);
    const bytes = heap.readAll(directory, dialect.maxDirectoryBytes);
    // Formatting writes the root's first cluster, or all of a fixed root.
    const formatted = heap.isFixedRoot(directory) ? bytes.length : heap.geometry.clusterBytes;
    for (let at = directory.parent ? 0 : formatted; at < bytes.length; at += SECTOR_BYTES) {
      const sector = bytes.subarray(at, at + SECTOR_BYTES);
      if (!isUnwritten(sector)) continue;
      // Deleted entries keep later sectors in reach, which may name files that were synced.
      sector.set(deletedEntries(dialect, SECTOR_BYTES / ENTRY_BYTES));
      if (at > endOf(bytes)) sector.fill(0);
      if (at === 0) {
        sector.set(dialect.directoryHead(directory, directory.first, heap.numberInChildren(directory.parent!)));
      }
      const extents = heap.extentsOf(directory, at, SECTOR_BYTES);
      this.steps.push(() => heap.write(extents, sector));
    }
    return dialect.decode(bytes.subarray(0, endOf(bytes)));
  }

  private loadChain(directory: Node): void {
    const { geometry, table } = this.store.heap;
    const chain = this.follow(directory.first, Infinity);
    if (chain.free !== undefined) {
      this.requireNoLongerSpare(chain);
      this.seen.mark({ first: chain.free, count: 1 }, true);
      this.endAt(chain.free);
      chain.length++;
    }
    directory.chain = table.readChain(directory.first, chain.length);
    directory.size = chain.length * geometry.clusterBytes;
  }

  private endAt(cluster: number): void {
    const { table } = this.store.heap;
    this.steps.push(() => table.write({ first: cluster, count: 1 }, () => table.endMark));
  }

  /** Replaces the last of a node's directory entries. */
  private writeEntries({ parent, entryIndex, naming }: Node, entries: Buffer): void {
    const { heap } = this.store;
    const end = (entryIndex + naming.entryCount) * ENTRY_BYTES;
    const extents = heap.extentsOf(parent!, end - entries.length, entries.length);
    this.steps.push(() => heap.write(extents, entries));
  }
}

/**
 * Cuts the files of a dirty FAT back to the clusters that were stored, as fsck.fat does, and empties the sectors of
 * directories that were not. No cluster is freed. Does nothing to exFAT, to a filesystem that is marked clean, or to
 * one with other damage. Throws I/O errors.
 */
export function trimUnfinished(device: BlockDevice): void {
  const store = unlessDamaged(() => new Store(device));
  if (!store || store.dialect.extended || !store.dialect.wasDirty) return;
  const steps = unlessDamaged(() => new Trimming(store).steps) ?? [];
  for (const step of steps) step();
  device.flush();
}
