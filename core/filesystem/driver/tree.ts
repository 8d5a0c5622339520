import { writeZeros } from '../bytes';
import { ENTRY_BYTES } from '../geometry';
import { Chain } from './chain';
import { ENTRIES_IN_SECTOR, liesInOneSector, Listing, nameOf } from './listing';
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

function* lineOf(node?: Node): Generator<Node> {
  for (; node; node = node.parent) yield node;
}

/**
 * Looks up, creates, removes and renames files and directories. Methods throw `Refused` with an errno, `Damage` or the
 * device's error, and then change nothing. EAGAIN asks the caller to commit and try again: the change could not be
 * stored safely together with those that are pending.
 */
export class Tree {
  /** The listing of each directory that has been read. */
  readonly listings = new WeakMap<Node, Listing>();

  constructor(private readonly store: Store) {}

  listingOf(directory: Node): Listing {
    if (!isDirectory(directory)) throw refusal('ENOTDIR');
    const listing = this.listings.get(directory) ?? this.store.checked(() => this.readListing(directory));
    this.listings.set(directory, listing);
    return listing;
  }

  find(directory: Node, name: string): Node | undefined {
    const listing = this.listingOf(directory);
    return listing.find(name) ?? (name.endsWith('.') ? listing.find(withoutFinalDots(name)) : undefined);
  }

  /** Rounds a time down to what the filesystem can store, so that it reads the same after the next mount. */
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
    if (this.find(parent, given)) throw refusal('EEXIST');
    const node = blankNode(kind === 'file' ? ARCHIVE : DIRECTORY, this.storedTime());
    node.chain = new Chain();
    // Named before it gets clusters: only the root has no name.
    const naming = this.namingIn(parent, checkName(given), node);
    node.naming = naming;
    try {
      if (kind === 'directory') this.startDirectory(node, parent);
      this.place(node, parent, this.reserveEntries(parent, naming.entryCount), naming);
    } catch (error) {
      store.giveBack(node, 0);
      throw error;
    }
    return node;
  }

  /** Removes the node from its directory. It keeps its clusters until `discard`, since a program may have it open. */
  remove(node: Node): void {
    this.store.requireWritable();
    this.checkRemovable(node);
    this.vacate(node, 'last');
    this.orphan(node);
  }

  discard(node: Node): void {
    if (!node.chain || this.store.damaged) return;
    this.store.changes.free(node.chain.cut(0));
    node.validSize = 0;
    node.size = node.validSize;
  }

  /** Moves `node` into `parent` under the name `given`. Returns the node that it replaced, if there was one. */
  rename(node: Node, parent: Node, given: string): Node | undefined {
    const { places } = this.store.changes;
    this.store.requireWritable();
    if (isDirectory(node)) {
      const line = [...lineOf(parent)];
      if (line.includes(node)) throw refusal('EINVAL');
      // With only some of the moves stored, two directories could each lie inside the other.
      if (line.some((above) => places.isMoving(above))) throw refusal('EAGAIN');
      this.listingOf(node);
    }
    const target = this.find(parent, given);
    if (target && target !== node) return this.replace(node, target, parent);
    if (target && nameOf(node) === given) return undefined;

    const naming = this.namingIn(parent, checkName(given), node);
    const { entryCount } = node.naming;
    if (parent === node.parent && naming.entryCount === entryCount && liesInOneSector(node.entryIndex, entryCount)) {
      this.vacate(node, 'overwritten');
      this.place(node, parent, node.entryIndex, naming, node);
    } else {
      const entryIndex = this.reserveEntries(parent, naming.entryCount);
      this.vacate(node, 'last');
      this.place(node, parent, entryIndex, naming);
    }
    return undefined;
  }

  private readListing(directory: Node): Listing {
    const { heap, dialect } = this.store;
    const bytes = heap.readAll(directory, dialect.maxDirectoryBytes);
    for (const above of lineOf(directory.parent)) {
      if (above.chain?.first === directory.first) throw new Damage('a directory inside itself');
    }
    if (bytes.length % ENTRY_BYTES !== 0) throw new Damage('directory size');
    return new Listing(dialect, directory, bytes);
  }

  /** The target's entry is rewritten where it stands, so its name leads to the old file or the new at every moment. */
  private replace(node: Node, target: Node, parent: Node): Node {
    if (isDirectory(node) !== isDirectory(target)) throw refusal(isDirectory(node) ? 'ENOTDIR' : 'EISDIR');
    this.checkRemovable(target);
    // Entries that were removed or moved out of the target directory are still stored in it until the next commit.
    if (isDirectory(target) && this.store.changes.places.hasDepartures) throw refusal('EAGAIN');
    this.vacate(node, 'last');
    this.listingOf(parent).delete(target);
    this.place(node, parent, target.entryIndex, target.naming, target);
    return this.orphan(target);
  }

  private orphan(node: Node): Node {
    this.store.changes.touch(node);
    return Object.assign(node, { removed: true, parent: undefined });
  }

  private checkRemovable(node: Node): void {
    if (isDirectory(node) && this.listingOf(node).nodes.size > 0) throw refusal('ENOTEMPTY');
    this.store.checked(() => this.store.heap.chainOf(node));
  }

  private namingIn(parent: Node, name: string, node: Node): Naming {
    if (parent.removed) throw refusal('ENOENT');
    const listing = this.listingOf(parent);
    for (const other of listing.findLeaving(name)) {
      if (other !== node && (isDirectory(other) || !this.store.changes.places.hasten(other))) throw refusal('EAGAIN');
    }
    const isTaken = (alias: string): boolean =>
      (listing.find(alias) ?? node) !== node || listing.findLeaving(alias).length > 0;
    return this.store.dialect.nameFor(name, node.naming, isTaken);
  }

  private place(node: Node, parent: Node, entryIndex: number, naming: Naming, over?: Node): void {
    const standIn = over === node ? undefined : over?.standIn;
    node.parent = parent;
    node.entryIndex = entryIndex;
    node.naming = naming;
    node.standIn = standIn;
    node.renamed = true;
    this.listingOf(parent).add(node);
    this.store.changes.places.arrive(node, over);
    this.store.changes.touch(node);
    this.noteModified(parent);
  }

  private vacate(node: Node, goes: 'last' | 'overwritten'): void {
    const listing = this.listingOf(node.parent!);
    listing.delete(node);
    this.store.changes.places.leave(node, listing, goes);
    this.noteModified(listing.directory);
  }

  /** Many changes fall within one step of the stored time, and only the first has to rewrite the directory's entry. */
  private noteModified(directory: Node): void {
    const modified = this.storedTime();
    if (modified !== directory.modified) this.change(directory, { modified });
  }

  private reserveEntries(directory: Node, count: number): number {
    const { heap, dialect, changes, map } = this.store;
    const listing = this.listingOf(directory);
    const most = heap.isFixedRoot(directory)
      ? directory.size
      : Math.min(directory.size + map.free * heap.geometry.clusterBytes, dialect.maxDirectoryBytes);
    const fits = (entryIndex: number): boolean => (entryIndex + count) * ENTRY_BYTES <= most;
    let entryIndex = listing.findFreeEntries(count);
    if (!fits(entryIndex)) entryIndex = listing.findFreeEntries(count, true);
    if (!fits(entryIndex)) throw refusal('ENOSPC');

    if (listing.hasStaleTail) this.zero(directory, listing.end * ENTRY_BYTES, directory.size);
    listing.hasStaleTail = false;
    const end = entryIndex + count;
    if (end * ENTRY_BYTES > directory.size) {
      this.growDirectory(directory, end * ENTRY_BYTES);
      changes.touch(directory);
    }
    if (end > listing.end) {
      // The rest of the sector is opened with them, which saves the next few files a write each.
      const opened = Math.min(Math.ceil(end / ENTRIES_IN_SECTOR) * ENTRIES_IN_SECTOR, directory.size / ENTRY_BYTES);
      changes.openEntries(directory, listing.end, opened);
      listing.end = opened;
    }
    listing.takeEntries(entryIndex, count);
    return entryIndex;
  }

  private startDirectory(node: Node, parent: Node): void {
    const { heap, dialect } = this.store;
    this.growDirectory(node, ENTRY_BYTES);
    const head = dialect.directoryHead(node, heap.chainOf(node).first, heap.numberInChildren(parent));
    heap.write(heap.extentsOf(node, 0, head.length), head);
    this.listings.set(node, new Listing(dialect, node, head));
  }

  /** Lengthens a directory to hold `bytes`. Its size changes only after the new clusters have been zeroed. */
  private growDirectory(directory: Node, bytes: number): void {
    const { store } = this;
    const size = store.heap.clustersFor(bytes) * store.heap.geometry.clusterBytes;
    try {
      store.allocate(directory, size);
      this.zero(directory, directory.size, size);
    } catch (error) {
      store.giveBack(directory, directory.size);
      throw error;
    }
    directory.validSize = size;
    directory.size = directory.validSize;
  }

  private zero(directory: Node, from: number, to: number): void {
    const { heap } = this.store;
    for (const { start, size } of heap.extentsOf(directory, from, to - from)) writeZeros(heap.device, start, size);
  }
}
