// Where each cluster goes when FAT or exFAT shrinks, and the tables and directories that say so.
import { Chain } from '../driver/chain';
import { FreeMap } from '../driver/free-map';
import { Heap } from '../driver/heap';
import { blankNode, isDirectory, type Node } from '../driver/node';
import { Damage } from '../driver/refusal';
import type { Store } from '../driver/store';
import { AllocationTable } from '../driver/table';
import { findSystemFile } from '../exfat/dialect';
import { sealSet } from '../exfat/entries';
import { allocationOf, BITMAP, NAME, setAllocation, UPCASE } from '../exfat/entry-types';
import { bitmapBytes } from '../exfat/format';
import { setFirstCluster } from '../fat/entries';
import { clusterOffset, FIRST_CLUSTER, fixedRootOffset, ENTRY_BYTES, type Geometry, type Run } from '../geometry';
import { deviceIn, endOf, nodeOn } from '../grow/rebuild';

/** The flags in the second byte of exFAT's secondary entries. */
const MAY_ALLOCATE = 1;
const NO_CHAIN = 2;

/** Bytes of a file that have to be copied on the device. */
export interface Move {
  from: number;
  to: number;
  length: number;
}

/** The clusters that can hold files before and after, by their old numbers. What lies in them stays there. */
interface CommonClusters {
  first: number;
  end: number;
  /** What is added to a cluster's old number to give its new one. */
  shift: number;
}

const hasFixedRoot = ({ tableBits }: Geometry): boolean => tableBits < 28;

/** The sizes of exFAT's bitmap and up-case table in the layout `next`. FAT has neither. */
function systemFileSizes({ dialect }: Store, next: Geometry): number[] {
  return dialect.extended ? [bitmapBytes(next.clusterCount), dialect.systemFiles[1].size] : [];
}

/** exFAT's own tables take the first clusters, since other drivers need each in one piece. */
function commonClusters(old: Store, next: Geometry): CommonClusters {
  const { heap } = old;
  const shift = (heap.geometry.heapOffset - next.heapOffset) / next.clusterBytes;
  const systemClusters = systemFileSizes(old, next).reduce((sum, size) => sum + heap.clustersFor(size), 0);
  const count = Math.min(next.clusterCount - shift, heap.geometry.clusterCount);
  return { first: FIRST_CLUSTER + Math.max(systemClusters - shift, 0), end: FIRST_CLUSTER + count, shift };
}

/** The part of `run` that lies before the common clusters, the part among them and the part after. Any may be empty. */
function splitRun({ first, count }: Run, common: CommonClusters): [Run, Run, Run] {
  const end = first + count;
  const innerFirst = Math.min(Math.max(common.first, first), end);
  const innerEnd = Math.min(Math.max(common.end, innerFirst), end);
  return [
    { first, count: innerFirst - first },
    { first: innerFirst, count: innerEnd - innerFirst },
    { first: innerEnd, count: end - innerEnd },
  ];
}

/** Whether all that has to move to reach the layout `next` fits in clusters that are free now. */
export function filesFit(old: Store, next: Geometry): boolean {
  const { heap, map, dialect, root } = old;
  const common = commonClusters(old, next);
  const losesRootChain = hasFixedRoot(next) && !heap.isFixedRoot(root);
  const obsolete = (losesRootChain ? [root] : dialect.systemFiles).flatMap((node) => heap.chainOf(node).slice(0));
  const notMoved = obsolete.reduce((sum, run) => sum + run.count - splitRun(run, common)[1].count, 0);
  return heap.geometry.clusterCount - map.free - notMoved <= common.end - common.first;
}

/** Plans a shrink to a layout in which the files fit. It only reads, and throws `Damage` for what makes no sense. */
export class Relocation {
  /** All that comes before the new heap, but for the boot sectors. */
  readonly head: Buffer;
  /** The clusters that are in use after the shrink, by their new numbers. */
  readonly used: FreeMap;
  readonly rootCluster: number;
  /** Each goes to clusters that are free now, so their order does not matter. */
  readonly moves: Move[] = [];
  /** The directories and exFAT's own tables. They may overwrite what moves, so they come afterwards. */
  private readonly records: { chain: Chain; bytes: Uint8Array }[] = [];
  private readonly table: AllocationTable;
  private readonly common: CommonClusters;
  /** The clusters that no move may go to, by their old numbers. */
  private readonly taken: FreeMap;
  private readonly visited = new Set<number>();

  constructor(
    private readonly old: Store,
    private readonly next: Geometry,
  ) {
    this.head = Buffer.alloc(next.heapOffset);
    this.used = new FreeMap(next.clusterCount);
    this.table = new AllocationTable(deviceIn(this.head), next);
    this.table.write({ first: 0, count: 2 }, (cluster) => this.table.endMark - (cluster === 0 ? 7 : 0));
    this.common = commonClusters(old, next);
    const count = this.common.end - FIRST_CLUSTER;
    this.taken = new FreeMap(count, new Uint8Array(old.map.bits.subarray(0, bitmapBytes(count))));
    this.taken.mark({ first: FIRST_CLUSTER, count: this.common.first - FIRST_CLUSTER }, true);
    this.keepBadClusters();
    this.rootCluster = this.placeRoot();
  }

  /** Writes the directories and exFAT's own tables. The moves must have been made. */
  writeRecords(): void {
    const heap = new Heap(this.old.heap.device, this.next);
    for (const { chain, bytes } of this.records) {
      heap.write(heap.extentsOf(nodeOn(chain), 0, bytes.length), bytes);
    }
  }

  private keepBadClusters(): void {
    const { heap, map } = this.old;
    heap.table.forEachUsed((cluster, value) => {
      const isKept = cluster >= this.common.first && cluster < this.common.end;
      if (value !== heap.table.badMark || !isKept || !map.isUsed(cluster)) return;
      const run = { first: cluster + this.common.shift, count: 1 };
      this.table.write(run, () => this.table.badMark);
      this.used.mark(run, true);
    });
  }

  /** Plans the whole tree, and returns the root's first cluster, or 0 if it is fixed. */
  private placeRoot(): number {
    const { root, dialect } = this.old;
    const bytes = this.readDirectory(root);
    this.placeChildren(bytes, 0);
    if (hasFixedRoot(this.next)) {
      this.head.set(bytes.subarray(0, endOf(bytes)), fixedRootOffset(this.next));
      return 0;
    }
    if (dialect.extended) this.placeSystemFiles(bytes);
    const chain = this.place(root);
    this.records.push({ chain, bytes });
    return chain.first;
  }

  private placeSystemFiles(root: Buffer): void {
    const { heap, dialect } = this.old;
    const upcase = dialect.systemFiles[1];
    const files = [
      { type: BITMAP, bytes: this.used.bits },
      { type: UPCASE, bytes: heap.readAll(upcase, upcase.size) },
    ];
    let first = FIRST_CLUSTER;
    for (const { type, bytes } of files) {
      const chain = new Chain();
      chain.append({ first, count: heap.clustersFor(bytes.length) });
      this.claim(chain, false);
      setAllocation(findSystemFile(root, type).entry, first, bytes.length);
      this.records.push({ chain, bytes });
      first += chain.length;
    }
  }

  private readDirectory(directory: Node): Buffer {
    if (this.visited.has(directory.first)) throw new Damage('a directory in two places');
    this.visited.add(directory.first);
    return this.old.heap.readAll(directory, this.old.dialect.maxDirectoryBytes);
  }

  /** Changes only the fields that say where each child lies. `ownFirst` is 0 for the root. */
  private placeChildren(directory: Buffer, ownFirst: number): void {
    const { dialect } = this.old;
    for (const node of dialect.decode(directory.subarray(0, endOf(directory)))) {
      const entries = directory.subarray(
        node.entryIndex * ENTRY_BYTES,
        (node.entryIndex + node.naming.entryCount) * ENTRY_BYTES,
      );
      const chain = isDirectory(node) ? this.placeDirectory(node, ownFirst) : this.placeFile(node);
      if (dialect.extended) this.updateEntrySet(entries, chain);
      else setFirstCluster(entries.subarray(-ENTRY_BYTES), chain.first);
    }
  }

  private updateEntrySet(entries: Buffer, chain: Chain): void {
    const update = (entry: Buffer, placed: Chain): void => {
      setAllocation(entry, placed.first, allocationOf(entry).size);
      if (placed.slice(0).length > 1) entry[1] &= ~NO_CHAIN;
    };
    update(entries.subarray(ENTRY_BYTES), chain);
    // An entry that another system has added after the name may own clusters too.
    for (let at = 2 * ENTRY_BYTES; at < entries.length; at += ENTRY_BYTES) {
      const entry = entries.subarray(at);
      if (entry[0] === NAME || !(entry[1] & MAY_ALLOCATE)) continue;
      const contiguous = (entry[1] & NO_CHAIN) !== 0;
      update(entry, this.placeFile({ ...blankNode(0, 0), ...allocationOf(entry), contiguous }));
    }
    sealSet(entries);
  }

  private placeFile(node: Node): Chain {
    return this.place(node, (move) => this.moves.push(move));
  }

  private placeDirectory(node: Node, parentFirst: number): Chain {
    const bytes = this.readDirectory(node);
    const chain = this.place(node);
    if (!this.old.dialect.extended) {
      const parentEntry = bytes.subarray(ENTRY_BYTES);
      if (bytes.toString('latin1', 0, 2) === '. ') setFirstCluster(bytes, chain.first);
      if (parentEntry.toString('latin1', 0, 3) === '.. ') setFirstCluster(parentEntry, parentFirst);
    }
    this.placeChildren(bytes, chain.first);
    this.records.push({ chain, bytes });
    return chain;
  }

  /** Claims the node's clusters under their new numbers, with free ones in place of those that cannot stay. */
  private place(node: Node, onMove?: (move: Move) => void): Chain {
    const { heap } = this.old;
    const chain = new Chain();
    const append = ({ first, count }: Run): void => {
      if (count > 0) chain.append({ first: first + this.common.shift, count });
    };
    const move = ({ first, count }: Run): void => {
      for (let done = 0; done < count;) {
        if (this.taken.free === 0) throw new Damage('more clusters in files than are marked as used');
        const target = this.taken.take(count - done);
        const from = clusterOffset(heap.geometry, first + done);
        onMove?.({
          from,
          to: clusterOffset(heap.geometry, target.first),
          length: target.count * this.next.clusterBytes,
        });
        append(target);
        done += target.count;
      }
    };
    for (const run of heap.chainOf(node).slice(0)) {
      const [before, inner, after] = splitRun(run, this.common);
      move(before);
      append(inner);
      move(after);
    }
    this.claim(chain, node.contiguous);
    return chain;
  }

  /** exFAT's table says nothing of a file that was marked as contiguous and still is. */
  private claim(chain: Chain, wasContiguous: boolean): void {
    const runs = chain.slice(0);
    if (!wasContiguous || runs.length > 1) this.table.writeChain(runs);
    for (const run of runs) this.used.mark(run, true);
  }
}
