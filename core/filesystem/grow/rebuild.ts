// The directories, table and bitmap of a grown filesystem. They go only where the present one keeps nothing.
import { roundUp } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { Chain } from '../driver/chain';
import type { Allocation } from '../driver/dialect';
import { FreeMap } from '../driver/free-map';
import { Heap } from '../driver/heap';
import { blankNode, isDirectory, type Node } from '../driver/node';
import { Damage, refusal } from '../driver/refusal';
import type { Store } from '../driver/store';
import { AllocationTable } from '../driver/table';
import { findSystemFile } from '../exfat/dialect';
import { BITMAP, setAllocation, UPCASE } from '../exfat/entry-types';
import {
  clusterOffset,
  FIRST_CLUSTER,
  fixedRootOffset,
  type Geometry,
  type Run,
  ENTRY_BYTES,
  tableBytesFor,
} from '../geometry';

/** A device whose contents are `bytes`. */
export function deviceIn(bytes: Buffer): BlockDevice {
  return {
    size: bytes.length,
    sectorSize: 512,
    readOnly: false,
    read(into, offset) {
      bytes.copy(into, 0, offset);
    },
    write: (from, offset) => bytes.set(from, offset),
    flush() {},
  };
}

/** How much of a directory comes before its end marker. */
export function endOf(directory: Buffer): number {
  let end = 0;
  while (end < directory.length && directory[end] !== 0) end += ENTRY_BYTES;
  return Math.min(end, directory.length);
}

/** How much of the root directory its entries take. */
export const usedRootBytes = (store: Store): number =>
  endOf(store.heap.readAll(store.root, store.dialect.maxDirectoryBytes));

/** Makes a nameless file node for `chain`, so that `Heap` can address the chain's clusters. */
export const nodeOn = (chain: Chain): Node => ({ ...blankNode(0, 0), naming: { name: '', entryCount: 1 }, chain });

/**
 * Plans the directories and tables of a filesystem under the larger layout `next`, and collects the writes in `writes`.
 * Planning only reads. Throws `Damage` if the old filesystem is invalid.
 */
export class Rebuild {
  readonly used: FreeMap;
  /** Nothing is written until these are run. */
  readonly writes: (() => void)[] = [];
  /** All that comes before the new heap. */
  private readonly beforeHeap: Buffer;
  private readonly table: AllocationTable;
  private readonly heap: Heap;
  private readonly unavailable: FreeMap;
  /** How many clusters the larger table covers up. Undefined if the cluster size changes, and every file is copied. */
  private readonly shift?: number;
  private readonly visited = new Set<number>();
  /** The cluster after the last one that has an entry in the table. */
  private linkedEnd = FIRST_CLUSTER;

  /**
   * New clusters are taken from the offset `scratchStart` on, which is past the old heap if the cluster size changes.
   */
  constructor(
    private readonly old: Store,
    private readonly next: Geometry,
    scratchStart: number,
  ) {
    const before = old.heap.geometry;
    this.beforeHeap = Buffer.alloc(next.heapOffset);
    this.table = new AllocationTable(deviceIn(this.beforeHeap), next);
    this.table.write({ first: 0, count: 2 }, (cluster) => this.table.endMark - (cluster === 0 ? 7 : 0));
    this.heap = new Heap(old.heap.device, next);
    this.used = new FreeMap(next.clusterCount);
    this.unavailable = new FreeMap(next.clusterCount);
    const skipped = Math.min(this.heap.clustersFor(scratchStart - next.heapOffset), next.clusterCount);
    this.unavailable.mark({ first: FIRST_CLUSTER, count: skipped }, true);
    if (next.clusterBytes !== before.clusterBytes) return;
    this.shift = (next.heapOffset - before.heapOffset) / next.clusterBytes;
    const usedEnd = old.map.usedEnd();
    for (let cluster = FIRST_CLUSTER + this.shift; cluster < usedEnd; cluster++) {
      if (old.map.isUsed(cluster)) this.unavailable.mark({ first: cluster - this.shift, count: 1 }, true);
    }
  }

  /** Plans the whole tree, and returns the root's first cluster. Throws ENOSPC if there are too few clusters. */
  root(): number {
    const stored = this.read(this.old.root);
    const bytes = stored.subarray(0, Math.max(endOf(stored), ENTRY_BYTES));
    if (this.old.dialect.extended) this.systemFiles(bytes);
    const chain = this.next.rootCluster === 0 ? undefined : this.allocate(bytes.length);
    this.children(bytes, 0);
    if (chain) this.write(chain, bytes);
    else this.beforeHeap.set(bytes, fixedRootOffset(this.next));
    return chain?.first ?? 0;
  }

  /**
   * What has to be written at the filesystem's start, once `root` has run. In exFAT the bitmap alone says what is free,
   * so the table is needed only as far as its last chain.
   */
  head(): Buffer {
    if (!this.old.dialect.extended) return this.beforeHeap;
    const { tableOffset, sectorSize } = this.next;
    const tableBytes = tableBytesFor(32, this.linkedEnd - FIRST_CLUSTER);
    return this.beforeHeap.subarray(0, tableOffset + roundUp(tableBytes, sectorSize));
  }

  private systemFiles(root: Buffer): void {
    const { geometry } = this.old.heap;
    const upcase = findSystemFile(root, UPCASE);
    const table = this.allocateUnbroken(upcase.node.size);
    setAllocation(upcase.entry, table.first, upcase.node.size);
    this.write(table, this.old.heap.readAll(upcase.node, upcase.node.size));
    const { bits } = this.used;
    const bitmap = this.allocateUnbroken(bits.length);
    setAllocation(findSystemFile(root, BITMAP, geometry.activeTable).entry, bitmap.first, bits.length);
    this.write(bitmap, bits);
  }

  private read(directory: Node): Buffer {
    if (this.visited.has(directory.first)) throw new Damage('a directory in two places');
    this.visited.add(directory.first);
    const bytes = this.old.heap.readAll(directory, this.old.dialect.maxDirectoryBytes);
    return bytes.fill(0, endOf(bytes));
  }

  private children(bytes: Buffer, ownFirst: number): void {
    const { dialect } = this.old;
    for (const node of dialect.decode(bytes.subarray(0, endOf(bytes)))) {
      const entries = dialect.encode(node, isDirectory(node) ? this.directory(node, ownFirst) : this.file(node));
      bytes.set(entries, (node.entryIndex + node.naming.entryCount) * ENTRY_BYTES - entries.length);
    }
  }

  private directory(node: Node, parentFirst: number): Allocation {
    const bytes = this.read(node);
    const chain = this.allocate(bytes.length);
    bytes.set(this.old.dialect.directoryHead(node, chain.first, parentFirst));
    this.children(bytes, chain.first);
    this.write(chain, bytes);
    node.size = chain.length * this.next.clusterBytes;
    node.validSize = node.size;
    return { first: chain.first, contiguous: false };
  }

  private file(node: Node): Allocation {
    const chain = this.shift === undefined ? this.copy(node) : this.renumber(node, this.shift);
    const contiguous = this.old.dialect.extended && chain.slice(0).length === 1;
    if (contiguous) this.used.mark(chain.slice(0)[0], true);
    else this.link(chain);
    return { first: chain.first, contiguous };
  }

  /** The file's present clusters under their new numbers, and others for those that the table covers. */
  private renumber(node: Node, shift: number): Chain {
    const chain = new Chain();
    for (const { first, count } of this.old.heap.chainOf(node).slice(0)) {
      const covered = Math.min(Math.max(FIRST_CLUSTER + shift - first, 0), count);
      for (let index = 0; index < covered; index++) chain.append(this.relocate(first + index));
      if (covered < count) chain.append({ first: first + covered - shift, count: count - covered });
    }
    return chain;
  }

  private copy(node: Node): Chain {
    const source = this.old.heap;
    // Damage has to show while planning, before anything is written.
    source.chainOf(node);
    const chain = this.takeChain(node.size);
    this.writes.push(() => {
      for (let done = 0; done < node.size; done += MIB) {
        const bytes = source.read(source.extentsOf(node, done, Math.min(MIB, node.size - done)));
        this.heap.write(this.heap.extentsOf(nodeOn(chain), done, bytes.length), bytes);
      }
    });
    return chain;
  }

  private relocate(cluster: number): Run {
    const { device } = this.heap;
    const run = this.take(1);
    const from = clusterOffset(this.old.heap.geometry, cluster);
    this.writes.push(() =>
      device.write(readBytes(device, from, this.next.clusterBytes), clusterOffset(this.next, run.first)),
    );
    return run;
  }

  private take(wanted: number): Run {
    if (this.unavailable.free === 0) throw refusal('ENOSPC');
    return this.unavailable.take(wanted);
  }

  private takeChain(bytes: number): Chain {
    const chain = new Chain();
    const count = this.heap.clustersFor(bytes);
    while (chain.length < count) chain.append(this.take(count - chain.length));
    return chain;
  }

  private allocate(bytes: number): Chain {
    const chain = this.takeChain(bytes);
    this.link(chain);
    return chain;
  }

  /** Allocates consecutive clusters. Other drivers read exFAT's own tables without following their chains. */
  private allocateUnbroken(bytes: number): Chain {
    const count = this.heap.clustersFor(bytes);
    let run = this.take(count);
    // The holes that are too short stay unused until the growth is over.
    while (run.count < count) run = this.take(count);
    const chain = new Chain();
    chain.append(run);
    this.link(chain);
    return chain;
  }

  private link(chain: Chain): void {
    const runs = chain.slice(0);
    this.table.writeChain(runs);
    for (const run of runs) {
      this.used.mark(run, true);
      this.linkedEnd = Math.max(this.linkedEnd, run.first + run.count);
    }
  }

  private write(chain: Chain, bytes: Uint8Array): void {
    const length = chain.length * this.next.clusterBytes;
    const node = nodeOn(chain);
    this.writes.push(() => this.heap.write(this.heap.extentsOf(node, 0, length), Buffer.concat([bytes], length)));
  }
}
