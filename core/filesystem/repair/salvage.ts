// Giving every cluster of a damaged FAT or exFAT one owner, before the system's checker sees it. Where two entries
// share clusters, the checkers cut whichever they meet second, which is as often the sound one.
import type { BlockDevice } from '../block-device';
import { GIB, readBytes } from '../bytes';
import { Chain } from '../driver/chain';
import { deletedEntries } from '../driver/changes';
import { FreeMap } from '../driver/free-map';
import { isDirectory, type Node } from '../driver/node';
import { Damage, unlessDamaged } from '../driver/refusal';
import { Store } from '../driver/store';
import { DELETED, isLongNamePart, UNUSED_ATTRIBUTES, VOLUME_LABEL } from '../fat/entries';
import { clusterOffset, isCluster, ENTRY_BYTES } from '../geometry';

export interface Salvage {
  /** Some file's clusters add up to 4 GiB, which is the most that FAT allows. */
  hasLargestFile: boolean;
  /** False if two files that may each be whole still share clusters, for want of room for a copy. */
  isUntangled: boolean;
  /** Stores the changes. A sound filesystem needs none. */
  apply(): void;
}

/** A directory as it was read, kept while it has entries behind its end marker. */
interface Listing {
  directory: Node;
  bytes: Buffer;
  end: number;
}

/** A label or a dot entry with a size. No driver shows it, but fsck.fat would give it the clusters that it names. */
function isHiddenGarbage(entry: Buffer): boolean {
  const isHidden = (entry[11] & VOLUME_LABEL) !== 0 || entry.toString('latin1', 0, 1) === '.';
  return isHidden && entry[0] !== DELETED && !isLongNamePart(entry) && entry.readUInt32LE(28) !== 0;
}

class Planner implements Salvage {
  hasLargestFile = false;
  isUntangled = true;
  private readonly steps: (() => void)[] = [];
  private readonly owned: FreeMap;
  private readonly directories: Node[] = [];
  /** Files whose chains do not fit their sizes, and directories without a `.` entry. They claim clusters last. */
  private readonly suspects: Node[] = [];
  private readonly files: Node[] = [];
  private readonly shared: Node[] = [];
  private readonly cutShort: Listing[] = [];

  constructor(private readonly store: Store) {
    this.owned = new FreeMap(store.heap.geometry.clusterCount);
    for (const node of store.dialect.systemFiles) this.own(store.heap.chainOf(node));
    this.directories.push(store.root);
    // Each list is taken up only when those before it, which have the better claim, are empty.
    for (;;) {
      if (this.directories.length > 0) this.visitDirectory(this.directories.pop()!);
      else if (this.files.length > 0) this.visitFile(this.files.pop()!);
      else if (this.cutShort.length > 0) this.readPastEnd(this.cutShort.pop()!);
      else if (this.suspects.length > 0) this.visitSuspect(this.suspects.pop()!);
      else break;
    }
    for (const node of this.shared) this.copy(node);
  }

  apply(): void {
    for (const step of this.steps) step();
    this.store.heap.device.flush();
  }

  private own(chain: Chain): void {
    for (const run of chain.slice(0)) {
      this.owned.mark(run, true);
      this.store.map.mark(run, true);
    }
    if (chain.length * this.store.heap.geometry.clusterBytes >= 4 * GIB) this.hasLargestFile = true;
  }

  /** Takes a node's clusters, at most `most`, up to the first that does not exist or has an owner. */
  private claim(node: Node, most: number): Chain {
    const { geometry, table } = this.store.heap;
    const chain = new Chain();
    let cluster = node.first;
    while (chain.length < most && isCluster(geometry, cluster) && !this.owned.isUsed(cluster)) {
      chain.append({ first: cluster, count: 1 });
      this.owned.mark({ first: cluster, count: 1 }, true);
      cluster = node.contiguous ? cluster + 1 : table.next(cluster);
    }
    this.own(chain);
    return chain;
  }

  private endsProperly(node: Node, chain: Chain): boolean {
    const { table } = this.store.heap;
    return node.contiguous || table.isEnd(table.next(chain.clusterAt(chain.length - 1)));
  }

  private visitDirectory(directory: Node): void {
    const { heap, dialect } = this.store;
    if (!heap.isFixedRoot(directory)) {
      const wanted = heap.clustersFor(directory.size);
      const isSized = dialect.extended && directory.parent !== undefined;
      const chain = this.claim(directory, isSized ? wanted : heap.clustersFor(dialect.maxDirectoryBytes));
      if (chain.length === 0) {
        if (!directory.parent) throw new Damage('root directory');
        if (!isSized || wanted > 0) this.remove(directory);
        return;
      }
      directory.chain = chain;
      directory.size = chain.length * heap.geometry.clusterBytes;
      if (isSized ? chain.length < wanted : !this.endsProperly(directory, chain)) this.shorten(directory, chain);
    }
    const bytes = heap.readAll(directory, dialect.maxDirectoryBytes);
    let end = 0;
    while (end < bytes.length && bytes[end] !== 0) end += ENTRY_BYTES;
    this.enqueueAll(directory, bytes.subarray(0, end), 0);
    if (bytes.subarray(end).some((byte) => byte !== 0)) this.cutShort.push({ directory, bytes, end });
  }

  private enqueueAll(directory: Node, bytes: Buffer, from: number): void {
    const { heap, dialect } = this.store;
    for (let at = from; at < bytes.length && !dialect.extended; at += ENTRY_BYTES) {
      if (!isHiddenGarbage(bytes.subarray(at, at + ENTRY_BYTES))) continue;
      this.steps.push(() => heap.write(heap.extentsOf(directory, at, ENTRY_BYTES), deletedEntries(dialect, 1)));
    }
    for (const node of dialect.decode(bytes)) if (node.entryIndex * ENTRY_BYTES >= from) this.enqueue(node, directory);
  }

  private enqueue(node: Node, parent: Node): void {
    node.parent = parent;
    if (!isDirectory(node)) this.files.push(node);
    else if (this.store.dialect.extended || this.hasHead(node)) this.directories.push(node);
    else this.suspects.push(node);
  }

  private hasHead({ first }: Node): boolean {
    const { device, geometry } = this.store.heap;
    if (!isCluster(geometry, first)) return false;
    return readBytes(device, clusterOffset(geometry, first), 11).toString('latin1') === '.'.padEnd(11);
  }

  private visitFile(node: Node): void {
    if (node.size === 0) {
      if (node.first !== 0) this.shorten(node, new Chain());
      return;
    }
    const chain = unlessDamaged(() => this.store.heap.chainOf(node));
    if (!chain || !this.endsProperly(node, chain)) this.suspects.push(node);
    else if (this.isOwned(chain)) this.shared.push(node);
    else this.own(chain);
  }

  private isOwned(chain: Chain): boolean {
    for (const { first, count } of chain.slice(0)) {
      for (let cluster = first; cluster < first + count; cluster++) if (this.owned.isUsed(cluster)) return true;
    }
    return false;
  }

  private visitSuspect(node: Node): void {
    const { heap, dialect } = this.store;
    if (isDirectory(node)) {
      // A real directory's entry has no size. Random bytes could pass a file's contents off as a directory.
      const entry = heap.read(heap.extentsOf(node.parent!, this.entryEnd(node) - ENTRY_BYTES, ENTRY_BYTES));
      if (entry.readUInt32LE(28) === 0) this.directories.push(node);
      else this.remove(node);
      return;
    }
    if (!dialect.extended && node.attributes & UNUSED_ATTRIBUTES) return this.remove(node);
    const wanted = heap.clustersFor(node.size);
    const chain = this.claim(node, wanted);
    if (chain.length < wanted) this.shorten(node, chain);
  }

  /** Damage can put an end marker in the middle of a directory. Entries behind it that still have clusters are real. */
  private readPastEnd({ directory, bytes, end }: Listing): void {
    const { heap, dialect, map } = this.store;
    const last = bytes.findLastIndex((byte, at) => at % ENTRY_BYTES === 0 && byte !== 0);
    const bridged = Buffer.from(bytes.subarray(0, last + ENTRY_BYTES));
    for (let at = end; at < last; at += ENTRY_BYTES) if (bridged[at] === 0) bridged[at] = dialect.deletedMark;
    const hidden = dialect.decode(bridged).filter(({ entryIndex }) => entryIndex * ENTRY_BYTES >= end);
    const isReal = ({ first }: Node): boolean =>
      isCluster(heap.geometry, first) && map.isUsed(first) && !this.owned.isUsed(first);
    if (!hidden.some(isReal)) return;
    this.steps.push(() => heap.write(heap.extentsOf(directory, end, bridged.length - end), bridged.subarray(end)));
    this.enqueueAll(directory, bridged, end);
  }

  private entryEnd({ entryIndex, naming }: Node): number {
    return (entryIndex + naming.entryCount) * ENTRY_BYTES;
  }

  private writeEntry(node: Node, entries: Buffer): void {
    const { heap } = this.store;
    heap.write(heap.extentsOf(node.parent!, this.entryEnd(node) - entries.length, entries.length), entries);
  }

  private remove(node: Node): void {
    this.steps.push(() => this.writeEntry(node, deletedEntries(this.store.dialect, node.naming.entryCount)));
  }

  /** Makes `chain` all that the node has. */
  private shorten(node: Node, chain: Chain): void {
    const { heap, dialect } = this.store;
    node.size = Math.min(node.size, chain.length * heap.geometry.clusterBytes);
    node.validSize = Math.min(node.validSize, node.size);
    this.steps.push(() => {
      heap.table.writeChain(chain.slice(0));
      if (node.parent) this.writeEntry(node, dialect.encode(node, { first: chain.first, contiguous: false }));
    });
  }

  /** Gives a file its own copy of clusters that it shares with another, since nothing says which is the real owner. */
  private copy(node: Node): void {
    const { heap, dialect, map } = this.store;
    const { device, geometry } = heap;
    const from = heap.chainOf(node);
    if (from.length > map.free) {
      this.isUntangled = false;
      return;
    }
    const to = new Chain();
    while (to.length < from.length) to.append(map.take(from.length - to.length));
    this.own(to);
    this.steps.push(() => {
      for (let index = 0; index < from.length; index++) {
        const bytes = readBytes(device, clusterOffset(geometry, from.clusterAt(index)), geometry.clusterBytes);
        device.write(bytes, clusterOffset(geometry, to.clusterAt(index)));
      }
      dialect.storeTaken(to.slice(0));
      heap.table.writeChain(to.slice(0));
      device.flush();
      this.writeEntry(node, dialect.encode(node, { first: to.first, contiguous: false }));
    });
  }
}

/** Reads the whole tree and plans its repair, with nothing written. Undefined if the filesystem does not open. */
export function planSalvage(device: BlockDevice): Salvage | undefined {
  return unlessDamaged(() => new Planner(new Store(device)));
}
