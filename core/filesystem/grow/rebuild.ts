// The directories, table and bitmap of a grown filesystem. They go only where the present one keeps nothing.
import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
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
import { clusterOffset, FIRST_CLUSTER, fixedRootOffset, type Geometry, type Run, SLOT_BYTES } from '../geometry';

function deviceIn(bytes: Buffer): BlockDevice {
  return {
    size: bytes.length,
    sectorSize: 512,
    readOnly: false,
    read: (into, offset) => void bytes.copy(into, 0, offset),
    write: (from, offset) => bytes.set(from, offset),
    flush() {},
  };
}

function endOf(directory: Buffer): number {
  let end = 0;
  while (end < directory.length && directory[end] !== 0) end += SLOT_BYTES;
  return Math.min(end, directory.length);
}

export class Rebuild {
  /** All that comes before the new heap. */
  readonly head: Buffer;
  readonly used: FreeMap;
  /** Nothing is written until these are run. */
  readonly writes: (() => void)[] = [];
  private readonly table: AllocationTable;
  private readonly heap: Heap;
  private readonly unavailable: FreeMap;
  /** How many clusters the larger table covers up. */
  private readonly shift: number;
  private readonly visited = new Set<number>();

  /** The bytes from `reserved` on are kept clear. */
  constructor(
    private readonly old: Store,
    private readonly next: Geometry,
    device: BlockDevice,
    reserved: number,
  ) {
    const before = old.heap.geometry;
    this.head = Buffer.alloc(next.heapOffset);
    this.table = new AllocationTable(deviceIn(this.head), next);
    this.table.write({ first: 0, count: 2 }, (cluster) => this.table.endMark - (cluster === 0 ? 7 : 0));
    this.heap = new Heap(device, next);
    this.shift = (next.heapOffset - before.heapOffset) / next.clusterBytes;
    this.used = new FreeMap(next.clusterCount);
    this.unavailable = new FreeMap(next.clusterCount);
    const usedEnd = old.map.usedEnd();
    if (clusterOffset(before, usedEnd) > reserved || reserved < next.heapOffset) throw refusal('ENOSPC');
    for (let cluster = FIRST_CLUSTER + this.shift; cluster < usedEnd; cluster++) {
      if (old.map.isUsed(cluster)) this.unavailable.mark({ first: cluster - this.shift, count: 1 }, true);
    }
    const clear = Math.min(Math.floor((reserved - next.heapOffset) / next.clusterBytes), next.clusterCount);
    this.unavailable.mark({ first: FIRST_CLUSTER + clear, count: next.clusterCount - clear }, true);
  }

  /** Returns the root's first cluster. */
  root(): number {
    const bytes = this.read(this.old.root);
    if (this.old.dialect.extended) this.systemFiles(bytes);
    const chain = this.next.rootCluster === 0 ? undefined : this.allocate(bytes.length);
    this.children(bytes, 0);
    if (chain) this.write(chain, bytes);
    else this.head.set(bytes, fixedRootOffset(this.next));
    return chain?.first ?? 0;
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
      bytes.set(entries, (node.slot + node.naming.slots) * SLOT_BYTES - entries.length);
    }
  }

  private directory(node: Node, parentFirst: number): Allocation {
    const bytes = this.read(node);
    const chain = this.allocate(bytes.length);
    bytes.set(this.old.dialect.directoryHead(node, chain.first, parentFirst));
    this.children(bytes, chain.first);
    this.write(chain, bytes);
    return { first: chain.first, contiguous: false };
  }

  private file(node: Node): Allocation {
    const chain = new Chain();
    for (const { first, count } of this.old.heap.chainOf(node).slice(0)) {
      const covered = Math.min(Math.max(FIRST_CLUSTER + this.shift - first, 0), count);
      for (let index = 0; index < covered; index++) chain.append(this.relocate(first + index));
      if (covered < count) chain.append({ first: first + covered - this.shift, count: count - covered });
    }
    this.link(chain);
    return { first: chain.first, contiguous: this.old.dialect.extended && chain.slice(0).length === 1 };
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

  private allocate(bytes: number): Chain {
    const chain = new Chain();
    const count = this.heap.clustersFor(bytes);
    while (chain.length < count) chain.append(this.take(count - chain.length));
    this.link(chain);
    return chain;
  }

  /** Other drivers read exFAT's own tables without following their chains. */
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
    for (const run of runs) this.used.mark(run, true);
  }

  private write(chain: Chain, bytes: Uint8Array): void {
    const length = chain.length * this.next.clusterBytes;
    const node = { ...blankNode(0, 0), naming: { name: '', slots: 1 }, chain };
    this.writes.push(() => this.heap.write(this.heap.extentsOf(node, 0, length), Buffer.concat([bytes], length)));
  }
}
