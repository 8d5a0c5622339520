// Tracks how the directory entries on the disk differ from those in memory. A removed file keeps its entries and its
// name on the disk until the next commit, so that its replacement can be stored first.
import type { Listing } from './listing';
import type { Naming, Node } from './node';

/** A file's directory entries that are still on the disk, and that the next commit removes or overwrites. */
export interface Departure {
  listing: Listing;
  entryIndex: number;
  naming: Naming;
  /**
   * When the entries are removed: 'first' is before new entries are stored, because the name is needed again, and
   * 'last' is afterwards. 'overwritten' means that new entries are written in the same place.
   */
  goes: 'first' | 'last' | 'overwritten';
}

/** Tracks the directory entries that have been added or removed in memory, and not yet on the disk. */
export class Places {
  /** The entries to remove, keyed by the node that they describe. */
  private departures = new Map<Node, Departure>();
  /** Nodes whose entry is not stored yet, each with the node that is stored in its entries, if any. */
  private arrivals = new Map<Node, Node | undefined>();

  get isEmpty(): boolean {
    return this.departures.size + this.arrivals.size === 0;
  }

  get hasDepartures(): boolean {
    return this.departures.size > 0;
  }

  /** Whether the node has been renamed or moved, and the disk still has it under the earlier name. */
  isMoving(node: Node): boolean {
    return this.departures.has(node) && !node.removed;
  }

  /** Notes that `node` has new entries to store. `over` is the node whose entries it takes, which may be itself. */
  arrive(node: Node, over?: Node): void {
    const stored = over && this.storedAt(over);
    if (over) this.arrivals.delete(over);
    this.arrivals.set(node, stored);
  }

  /** Call this before `node` loses its name. Unless `goes` is 'overwritten', its directory entries are freed too. */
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

  /**
   * Schedules a removed file's entries for deletion before new entries are stored. Returns false, and changes nothing,
   * if the file was only moved or its entries are to be overwritten.
   */
  hasten(node: Node): boolean {
    const departure = this.departures.get(node)!;
    if (!node.removed || departure.goes === 'overwritten') return false;
    departure.goes = 'first';
    return true;
  }

  /** Returns the departures and forgets all changes. They count as stored, since the next commit waits for this one. */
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
