// Changes gather in memory and are stored in stages, with a flush after each. Whichever writes of a stage are lost,
// every stored file keeps a name and its contents. At worst a moved file has two names, and clusters are leaked.
import { zeroedBytes } from '../bytes';
import { ENTRY_BYTES, type Run } from '../geometry';
import type { Allocation, Dialect } from './dialect';
import type { FreeMap } from './free-map';
import type { Heap } from './heap';
import { ENTRIES_IN_SECTOR } from './listing';
import type { Node } from './node';
import { Places } from './places';

/** One write of a commit. A step that has failed can be run again. */
export type Step = () => void;

/**
 * The milliseconds that are added to a file's creation time when it moves. If a crash leaves both directory entries,
 * the later time identifies the new one.
 */
export const MOVE_STAMP = 10;

/** The steps of one commit, grouped into stages. The fields are declared in the order in which they are stored. */
class Stages {
  /** Clusters are claimed, and file data is flushed, before anything points to them. */
  readonly claims: Step[] = [];
  /** Chains and directories grow, and names that are wanted again are freed. */
  readonly links: Step[] = [];
  /** Where a file's entries span sectors, these steps write all but the last sector, which makes the entries valid. */
  readonly entryStarts: Step[] = [];
  readonly entries: Step[] = [];
  /** A moved file loses its old entry only once it has its new one. */
  readonly removals: Step[] = [];
  readonly cuts: Step[] = [];
  readonly frees: Step[] = [];
}

export interface Batch {
  stages: Step[][];
  /** Lets the freed clusters be used again. */
  finish(): void;
}

/** The changes to FAT or exFAT metadata that are still only in memory, and the order in which to store them. */
export class Changes {
  readonly places = new Places();
  private readonly nodes = new Set<Node>();
  /** The entries by which each directory's end has moved. */
  private readonly opened = new Map<Node, { from: number; to: number }>();
  private freed: Run[] = [];
  /** Clusters that nothing uses any more, but that a stored entry may still point to. */
  reclaimable = 0;

  constructor(
    private readonly heap: Heap,
    private readonly dialect: Dialect,
    private readonly map: () => FreeMap,
  ) {}

  get isEmpty(): boolean {
    return this.nodes.size + this.freed.length === 0 && this.places.isEmpty;
  }

  touch(node: Node): void {
    this.nodes.add(node);
  }

  /** Notes entries past the directory's old end. They are marked as deleted first, so that none reads as the end. */
  openEntries(directory: Node, from: number, to: number): void {
    this.opened.set(directory, { from: this.opened.get(directory)?.from ?? from, to });
  }

  free(runs: Run[]): void {
    for (const run of runs) {
      this.freed.push(run);
      this.reclaimable += run.count;
    }
  }

  /** Turns all pending changes into steps, and forgets them. The filesystem may go on changing while the steps run. */
  drain(): Batch {
    const stages = new Stages();
    const claimed: Run[] = [];
    const abandoned: Run[] = [];
    for (const [directory, { from, to }] of this.opened) {
      if (!directory.removed) stages.links.push(this.clearing(directory, from, to - from));
    }
    for (const [node, { listing, entryIndex, naming, goes }] of this.places.drain()) {
      if (goes === 'overwritten' && node.parent === listing.directory && node.entryIndex === entryIndex) continue;
      node.created += MOVE_STAMP;
      if (goes === 'overwritten' || listing.directory.removed) continue;
      stages[goes === 'first' ? 'links' : 'removals'].push(
        this.clearing(listing.directory, entryIndex, naming.entryCount),
      );
    }
    for (const node of this.nodes) {
      if (!node.removed) this.planNode(node, stages, claimed);
      // Whoever has it open keeps its clusters, but only in memory, so that a crash leaks none.
      else for (const run of node.chain?.disown() ?? []) abandoned.push(run);
    }
    const { freed, dialect } = this;
    this.nodes.clear();
    this.opened.clear();
    this.freed = [];

    stages.claims.push(() => dialect.storeTaken(claimed));
    if (freed.length + abandoned.length > 0) stages.frees.push(() => dialect.storeFreed([...freed, ...abandoned]));
    const finish = (): void => {
      for (const run of freed) {
        this.map().mark(run, false);
        this.reclaimable -= run.count;
      }
    };
    return { stages: Object.values(stages).filter((steps: Step[]) => steps.length > 0), finish };
  }

  private writing(directory: Node, entryIndex: number, bytes: Buffer): Step {
    const extents = this.heap.extentsOf(directory, entryIndex * ENTRY_BYTES, bytes.length);
    return () => this.heap.write(extents, bytes);
  }

  private clearing(directory: Node, entryIndex: number, count: number): Step {
    return this.writing(directory, entryIndex, deletedEntries(this.dialect, count));
  }

  private planNode(node: Node, stages: Stages, claimed: Run[]): void {
    const { heap, dialect } = this;
    const allocation = node.chain ? this.planChain(node, stages, claimed) : node;
    const { parent } = node;
    if (!parent) return;
    const bytes = dialect.encode(node, allocation);
    const end = node.entryIndex + node.naming.entryCount;
    const start = end - bytes.length / ENTRY_BYTES;
    const lastSector = Math.max(end - 1 - ((end - 1) % ENTRIES_IN_SECTOR), start);
    const cut = (lastSector - start) * ENTRY_BYTES;
    if (cut > 0) stages.entryStarts.push(this.writing(parent, start, bytes.subarray(0, cut)));
    stages.entries.push(this.writing(parent, lastSector, bytes.subarray(cut)));
    if (node.renamed && node.hasHead) {
      const head = dialect.directoryHead(node, allocation.first, heap.numberInChildren(parent));
      stages.entries.push(this.writing(node, 0, head));
    }
    node.renamed = false;
  }

  private planChain(node: Node, stages: Stages, claimed: Run[]): Allocation {
    const { table } = this.heap;
    const chain = this.heap.chainOf(node);
    const count = this.heap.clustersFor(node.size);
    const { linked } = chain;
    const link = (index: number, next: number): Step => {
      const first = chain.clusterAt(index);
      return () => table.write({ first, count: 1 }, () => next);
    };
    if (!node.writing && chain.length > count) {
      this.free(chain.cut(count));
      if (count > 0 && count < linked) stages.cuts.push(link(count - 1, table.endMark));
    }
    if (count === 0) return { first: 0, contiguous: false };

    for (const run of chain.slice(Math.min(chain.claimed, count), count)) claimed.push(run);
    chain.claimed = Math.max(chain.claimed, count);
    const fresh = chain.slice(Math.min(linked, count), count);
    const contiguous = this.dialect.extended && linked === 0 && fresh.length === 1;
    if (!contiguous && fresh.length > 0) {
      stages.claims.push(() => table.writeChain(fresh));
      if (linked > 0) stages.links.push(link(linked - 1, fresh[0].first));
      chain.linked = count;
    }
    return { first: chain.first, contiguous };
  }
}

/** The bytes of `count` directory entries that are marked as deleted. */
export function deletedEntries({ deletedMark }: Dialect, count: number): Buffer {
  const entries = zeroedBytes(count * ENTRY_BYTES);
  for (let at = 0; at < entries.length; at += ENTRY_BYTES) entries[at] = deletedMark;
  return entries;
}
