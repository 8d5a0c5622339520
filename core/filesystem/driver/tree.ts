import { writeZeros } from '../bytes';
import { SLOT_BYTES } from '../geometry';
import { Chain } from './chain';
import { Listing } from './listing';
import { ARCHIVE, blankNode, DIRECTORY, isDirectory, type Naming, type Node } from './node';
import { Damage, refusal } from './refusal';
import type { Store } from './store';
import { EARLIEST, LATEST } from './times';

const MAX_NAME_UNITS = 255;

/** Windows drops the dots at the end of a name, and could not open a file that had them. */
const withoutFinalDots = (name: string): string => name.replace(/\.+$/, '');

function checkName(given: string): string {
  const name = withoutFinalDots(given);
  if (name.length > MAX_NAME_UNITS) throw refusal('ENAMETOOLONG');
  if (name === '' || /["*/:<>?\\|]|[^ -\uffff]/.test(name)) throw refusal('EINVAL');
  return name;
}

/** Names and directories. A call that is refused changes nothing. */
export class Tree {
  /** Of the directories that have been read. */
  readonly listings = new WeakMap<Node, Listing>();

  constructor(private readonly store: Store) {}

  listingOf(directory: Node): Listing {
    if (!isDirectory(directory)) throw refusal('ENOTDIR');
    const { heap, dialect } = this.store;
    const listing =
      this.listings.get(directory) ??
      this.store.checked(() => {
        const bytes = heap.readAll(directory, dialect.maxDirectoryBytes);
        for (let above = directory.parent; above; above = above.parent) {
          if (above.chain?.first === directory.first) throw new Damage('a directory inside itself');
        }
        if (bytes.length % SLOT_BYTES !== 0) throw new Damage('directory size');
        return new Listing(dialect, directory, bytes);
      });
    this.listings.set(directory, listing);
    return listing;
  }

  find(directory: Node, name: string): Node | undefined {
    return this.listingOf(directory).find(withoutFinalDots(name));
  }

  /** To the step that the filesystem can store, so that a time reads the same after the next mount. */
  storedTime(time = Date.now()): number {
    const clamped = Math.min(Math.max(time, EARLIEST), LATEST);
    return clamped - (clamped % this.store.dialect.timeStep);
  }

  change(node: Node, fields: Partial<Pick<Node, 'attributes' | 'modified' | 'accessed'>>): void {
    this.store.requireWritable();
    this.store.changes.touch(Object.assign(node, fields));
  }

  create(parent: Node, given: string, kind: 'file' | 'directory'): Node {
    const { store } = this;
    store.requireWritable();
    const name = checkName(given);
    if (this.find(parent, name)) throw refusal('EEXIST');
    const node = blankNode(kind === 'file' ? ARCHIVE : DIRECTORY, this.storedTime());
    node.chain = new Chain();
    const naming = this.namingIn(parent, name, node);
    const slot = this.reserveSlots(parent, naming.slots, kind === 'file' ? 0 : 1);
    this.place(node, parent, slot, naming);
    if (kind === 'directory') {
      this.growDirectory(node, SLOT_BYTES);
      const head = store.dialect.directoryHead(node, node.chain.first, store.heap.numberInChildren(parent));
      store.heap.write(store.heap.extentsOf(node, 0, head.length), head);
      this.listings.set(node, new Listing(store.dialect, node, head));
    }
    return node;
  }

  /** The clusters stay with the node, for whoever has it open, until `discard`. */
  remove(node: Node): void {
    this.store.requireWritable();
    this.checkRemovable(node);
    this.vacate(node);
    Object.assign(node, { removed: true, parent: undefined });
  }

  discard(node: Node): void {
    if (node.chain && !this.store.damaged) this.store.changes.free(node.chain.cut(0));
  }

  /** Returns the node that it replaced, which is then removed. */
  rename(node: Node, parent: Node, given: string): Node | undefined {
    this.store.requireWritable();
    const name = checkName(given);
    for (let above: Node | undefined = parent; above; above = above.parent) if (above === node) throw refusal('EINVAL');
    if (isDirectory(node)) this.listingOf(node);
    const target = this.find(parent, name);
    if (target && target !== node) return this.replace(node, target, parent);

    const naming = this.namingIn(parent, name, node);
    if (parent === node.parent && naming.slots === node.naming.slots) {
      this.listingOf(parent).delete(node);
      this.place(node, parent, node.slot, naming);
    } else {
      const slot = this.reserveSlots(parent, naming.slots, 0);
      this.vacate(node);
      this.place(node, parent, slot, naming);
    }
    return undefined;
  }

  /** The target's entry is rewritten where it stands, so its name leads to the old file or the new at every moment. */
  private replace(node: Node, target: Node, parent: Node): Node {
    if (isDirectory(node) !== isDirectory(target)) throw refusal(isDirectory(node) ? 'ENOTDIR' : 'EISDIR');
    this.checkRemovable(target);
    this.vacate(node);
    this.listingOf(parent).delete(target);
    this.place(node, parent, target.slot, target.naming);
    return Object.assign(target, { removed: true, parent: undefined });
  }

  private checkRemovable(node: Node): void {
    if (isDirectory(node) && this.listingOf(node).nodes.size > 0) throw refusal('ENOTEMPTY');
    this.store.checked(() => this.store.heap.chainOf(node));
  }

  private namingIn(parent: Node, name: string, node: Node): Naming {
    if (parent.removed) throw refusal('ENOENT');
    const listing = this.listingOf(parent);
    return this.store.dialect.nameFor(name, node.naming, (other) => (listing.find(other) ?? node) !== node);
  }

  private place(node: Node, parent: Node, slot: number, naming: Naming): void {
    Object.assign(node, { parent, slot, naming, renamed: true });
    this.listingOf(parent).add(node);
    this.store.changes.touch(node);
    this.change(parent, { modified: this.storedTime() });
  }

  private vacate(node: Node): void {
    const parent = node.parent!;
    const listing = this.listingOf(parent);
    listing.delete(node);
    listing.freeSlots(node.slot, node.naming.slots);
    this.store.changes.clearSlots(parent, node.slot, node.naming.slots);
    this.change(parent, { modified: this.storedTime() });
  }

  private reserveSlots(directory: Node, count: number, moreClusters: number): number {
    const { heap, dialect, changes, map } = this.store;
    const listing = this.listingOf(directory);
    const slot = listing.findSlots(count);
    const bytes = Math.max((slot + count) * SLOT_BYTES, directory.size);
    const limit = heap.isFixedRoot(directory) ? directory.size : dialect.maxDirectoryBytes;
    const clusters = heap.clustersFor(bytes) - heap.clustersFor(directory.size) + moreClusters;
    if (bytes > limit || clusters > map.free) throw refusal('ENOSPC');

    if (listing.hasStaleTail) this.zero(directory, listing.end * SLOT_BYTES);
    listing.hasStaleTail = false;
    if (bytes > directory.size) this.growDirectory(directory, bytes);
    // A slot that is passed over must not go on reading as the directory's end.
    if (slot > listing.end) changes.clearSlots(directory, listing.end, slot - listing.end);
    listing.takeSlots(slot, count);
    return slot;
  }

  private growDirectory(directory: Node, bytes: number): void {
    const { heap } = this.store;
    const before = directory.size;
    this.store.allocate(directory, bytes);
    directory.size = directory.validSize = heap.clustersFor(bytes) * heap.geometry.clusterBytes;
    this.zero(directory, before);
  }

  private zero(directory: Node, from: number): void {
    const { heap } = this.store;
    for (const { start, size } of heap.extentsOf(directory, from, directory.size - from))
      writeZeros(heap.device, start, size);
  }
}
