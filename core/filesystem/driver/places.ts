// Where the disk's directory entries lag behind memory. A file that is removed keeps its entries and its name until
// the next commit, so that the new one can be stored first.
import type { Listing } from './listing';
import type { Naming, Node } from './node';

/** A stored entry that is to go. */
export interface Departure {
  listing: Listing;
  entryIndex: number;
  naming: Naming;
  /** 'first': its name is wanted again. 'overwritten': another file takes the same entries. */
  goes: 'first' | 'last' | 'overwritten';
}

/** Tracks the directory entries that have been added or removed in memory, and not yet on the disk. */
export class Places {
  /** By the node that the stored entry describes. */
  private departures = new Map<Node, Departure>();
  /** Nodes whose entry is not stored yet, each with the node that is stored in its entries, if any. */
  private arrivals = new Map<Node, Node | undefined>();

  get isEmpty(): boolean {
    return this.departures.size + this.arrivals.size === 0;
  }

  get hasDepartures(): boolean {
    return this.departures.size > 0;
  }

  /** The disk still has it under an earlier name. */
  isMoving(node: Node): boolean {
    return this.departures.has(node) && !node.removed;
  }

  /** `over` is the node whose entries it takes, which may be itself. */
  arrive(node: Node, over?: Node): void {
    const stored = over && this.storedAt(over);
    if (over) this.arrivals.delete(over);
    this.arrivals.set(node, stored);
  }

  /** Before `node` loses its name. Unless its entries are `overwritten`, it loses them too. */
  leave(node: Node, listing: Listing, goes: 'last' | 'overwritten'): void {
    const { entryIndex, naming } = node;
    const stored = this.storedAt(node);
    if (goes === 'last') this.arrivals.delete(node);
    if (!stored) {
      if (goes === 'last') listing.freeEntries(entryIndex, naming.entryCount);
      return;
    }
    const earlier = this.departures.get(stored);
    if (!earlier) listing.noteLeaving('add', naming, stored);
    this.departures.set(stored, { listing, entryIndex, naming: earlier?.naming ?? naming, goes });
  }

  /** Has the entry of a removed file go before the new ones come. False for one that has to stay until then. */
  hasten(node: Node): boolean {
    const departure = this.departures.get(node)!;
    if (!node.removed || departure.goes === 'overwritten') return false;
    departure.goes = 'first';
    return true;
  }

  /** From here on they count as stored, since the next commit waits for this one. */
  drain(): Map<Node, Departure> {
    const { departures } = this;
    for (const [node, { listing, entryIndex, naming, goes }] of departures) {
      listing.noteLeaving('delete', naming, node);
      if (goes !== 'overwritten') listing.freeEntries(entryIndex, naming.entryCount);
    }
    [this.departures, this.arrivals] = [new Map(), new Map()];
    return departures;
  }

  private storedAt(node: Node): Node | undefined {
    return this.arrivals.has(node) ? this.arrivals.get(node) : node;
  }
}
