// Changes gather in memory and are stored in stages, with a flush after each. Whichever writes of a stage are lost,
// no cluster has two owners and no file that was left alone is touched: at worst, clusters are leaked.
import type { Extent } from '../../format/layout';
import { SLOT_BYTES, type Run } from '../geometry';
import type { Dialect } from './dialect';
import type { FreeMap } from './free-map';
import type { Heap } from './heap';
import type { Node } from './node';

type Step = () => void;

/** In the order in which they are stored. */
class Stages {
  /** Clusters are claimed, and file data is flushed, before anything points to them. */
  readonly claims: Step[] = [];
  /** A moved file loses its old entry before it gets its new one. */
  readonly linksAndRemovals: Step[] = [];
  readonly entries: Step[] = [];
  readonly cuts: Step[] = [];
  readonly frees: Step[] = [];
}

export class Changes {
  private readonly nodes = new Set<Node>();
  private removals: Extent[] = [];
  private taken: Run[] = [];
  private freed: Run[] = [];
  /** Clusters that nothing uses any more, but that a stored entry may still point to. */
  reclaimable = 0;

  constructor(
    private readonly heap: Heap,
    private readonly dialect: Dialect,
    private readonly map: () => FreeMap,
  ) {}

  get isEmpty(): boolean {
    return this.nodes.size + this.removals.length + this.freed.length + this.taken.length === 0;
  }

  touch(node: Node): void {
    this.nodes.add(node);
  }

  clearSlots(directory: Node, slot: number, count: number): void {
    this.removals.push(...this.heap.extentsOf(directory, slot * SLOT_BYTES, count * SLOT_BYTES));
  }

  take(run: Run): void {
    this.taken.push(run);
  }

  free(runs: Run[]): void {
    for (const run of runs) {
      this.freed.push(run);
      this.reclaimable += run.count;
    }
  }

  /** Everything so far, as it stands now. The filesystem may go on changing while the steps are run. */
  drain(): Step[][] {
    const stages = new Stages();
    for (const node of this.nodes) if (!node.removed) this.planNode(node, stages);
    const { taken, freed, removals, dialect, heap } = this;
    this.nodes.clear();
    [this.taken, this.freed, this.removals] = [[], [], []];

    stages.claims.push(() => taken.length > 0 && dialect.storeTaken(taken, this.map()));
    for (const { start, size } of removals) {
      const slots = Buffer.alloc(size, Buffer.alloc(SLOT_BYTES).fill(dialect.deletedMark, 0, 1));
      stages.linksAndRemovals.push(() => heap.device.write(slots, start));
    }
    if (freed.length > 0) stages.frees.push(() => this.storeFreed(freed));
    return Object.values(stages).filter((steps: Step[]) => steps.length > 0);
  }

  private storeFreed(runs: Run[]): void {
    for (const run of runs) {
      this.map().mark(run, false);
      this.reclaimable -= run.count;
    }
    this.dialect.storeFreed(runs, this.map());
  }

  private planNode(node: Node, stages: Stages): void {
    const { heap, dialect } = this;
    const allocation = node.chain ? this.planChain(node, stages) : node;
    const { parent } = node;
    if (!parent) return;
    const write = (owner: Node, offset: number, bytes: Buffer): void => {
      const extents = heap.extentsOf(owner, offset, bytes.length);
      stages.entries.push(() => heap.write(extents, bytes));
    };
    const entries = dialect.encode(node, allocation);
    write(parent, (node.slot + node.naming.slots) * SLOT_BYTES - entries.length, entries);
    if (node.renamed && node.hasHead) {
      write(node, 0, dialect.directoryHead(node, allocation.first, heap.numberInChildren(parent)));
    }
    node.renamed = false;
  }

  private planChain(node: Node, stages: Stages): Pick<Node, 'first' | 'contiguous'> {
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

    const fresh = chain.slice(Math.min(linked, count), count);
    const contiguous = this.dialect.extended && linked === 0 && fresh.length === 1;
    if (!contiguous && fresh.length > 0) {
      stages.claims.push(() => table.writeChain(fresh));
      if (linked > 0) stages.linksAndRemovals.push(link(linked - 1, fresh[0].first));
      chain.linked = count;
    }
    return { first: chain.first, contiguous };
  }
}
