// Where the disk's directory entries lag behind memory. An entry that is given up keeps its slots and its name until
// the next commit, so that the new one can be stored first.
import type { Listing } from './listing';
import type { Naming, Node } from './node';

/** A stored entry that is to go. */
export interface Departure {
  listing: Listing;
  slot: number;
  naming: Naming;
  /** 'first': its name is wanted again. 'overwritten': a new entry takes the same slots. */
  goes: 'first' | 'last' | 'overwritten';
}

export class Places {
  /** By the node that the stored entry describes. */
  private departures = new Map<Node, Departure>();
  /** Nodes whose entry is not stored yet, each with the node that is stored in its slots, if any. */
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

  /** `over` is the node whose slots it takes, which may be itself. */
  arrive(node: Node, over?: Node): void {
    const stored = over && this.storedAt(over);
    if (over) this.arrivals.delete(over);
    this.arrivals.set(node, stored);
  }

  /** Before `node` loses its name. Unless its slots are `overwritten`, it loses them too. */
  leave(node: Node, listing: Listing, goes: 'last' | 'overwritten'): void {
    const { slot, naming } = node;
    const stored = this.storedAt(node);
    if (goes === 'last') this.arrivals.delete(node);
    if (!stored) return void (goes === 'last' && listing.freeSlots(slot, naming.slots));
    const earlier = this.departures.get(stored);
    if (!earlier) listing.noteLeaving('add', naming, stored);
    this.departures.set(stored, { listing, slot, naming: earlier?.naming ?? naming, goes });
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
    for (const [node, { listing, slot, naming, goes }] of departures) {
      listing.noteLeaving('delete', naming, node);
      if (goes !== 'overwritten') listing.freeSlots(slot, naming.slots);
    }
    [this.departures, this.arrivals] = [new Map(), new Map()];
    return departures;
  }

  private storedAt(node: Node): Node | undefined {
    return this.arrivals.has(node) ? this.arrivals.get(node) : node;
  }
}
