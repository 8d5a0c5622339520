import { constants } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { nameOf } from '../driver/listing';
import { isDirectory, READ_ONLY, type Node } from '../driver/node';
import { refusal } from '../driver/refusal';
import type { Store } from '../driver/store';
import type { Tree } from '../driver/tree';
import { packer, type Packer } from './protocol';

const ROOT = 1;
/**
 * How long the kernel may cache names and attributes. It is short, because removing or renaming a file under another
 * spelling of its name has to wait until the cached name has expired.
 */
const CACHE_SECONDS = 1;
/** The same time with a margin, since the kernel's clock is coarse and starts only when the answer arrives. */
const CACHE_MILLISECONDS = CACHE_SECONDS * 1000 + 100;
/** After such a wait no file's name is cached for this long, so that a run of such changes waits only once. */
const UNCACHED_MILLISECONDS = 60_000;
/** How long a removed file keeps its contents for a program that had found it, but not yet opened it. */
const RETIRED_MILLISECONDS = 2000;
/** More than a change needs besides a file's data: a new directory's cluster, and those by which its parent grows. */
const SPARE_CLUSTERS = 4;
const PREFERRED_TRANSFER = 128 * 1024;

const seconds = (time: number): number => Math.floor(time / 1000);
const nanoseconds = (time: number): number => (time - seconds(time) * 1000) * 1e6;

export interface Ownership {
  uid: number;
  gid: number;
  /** The permissions that files and directories lack. */
  fileMask: number;
  directoryMask: number;
  /**
   * Whether only the owner can enter the mount. The driver then checks modes in place of the kernel, which saves a
   * request for each change.
   */
  isPrivate?: boolean;
}

interface Known {
  node: Node;
  lookups: number;
  opens: number;
  /** The spelling under which the kernel may use the node without a new lookup, and until when. There is only one. */
  cachedName: string;
  cachedUntil: number;
  /** The size that a removed file had when it lost its clusters. */
  lastSize: number | undefined;
}

const newKnown = (node: Node, lookups: number): Known => ({
  node,
  lookups,
  opens: 0,
  cachedName: '',
  cachedUntil: -Infinity,
  lastSize: undefined,
});

/**
 * Gives nodes their inode numbers, counts the kernel's lookups and opens, and packs attributes for replies. Throws
 * `Refused` with ESTALE for an unknown number, or for opening a removed file that has lost its clusters.
 */
export class Inodes {
  private readonly known = new Map<number, Known>();
  /** The removed files that nobody has open but that the kernel still knows, with the time of that, oldest first. */
  private readonly retired = new Map<Node, number>();
  private last = ROOT;
  private uncachedUntil = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly tree: Tree,
    readonly owner: Ownership,
  ) {
    store.root.inode = ROOT;
    this.known.set(ROOT, newKnown(store.root, Infinity));
  }

  get(inode: number): Node {
    const node = this.known.get(inode)?.node;
    if (!node) throw refusal('ESTALE');
    return node;
  }

  numberOf(node: Node): number {
    if (node.inode === undefined) {
      this.last++;
      node.inode = this.last;
    }
    return node.inode;
  }

  /** Packs the answer to a lookup and counts the lookup. The kernel later lowers the count through `forget`. */
  entry(node: Node, spelling: string): Packer {
    const inode = this.numberOf(node);
    let known = this.known.get(inode);
    if (!known) {
      known = newKnown(node, 0);
      this.known.set(inode, known);
    }
    known.lookups++;
    const now = performance.now();
    const isCached = spelling === nameOf(node) && (isDirectory(node) || this.mayCache(known, spelling, now));
    if (isCached) {
      known.cachedName = spelling;
      known.cachedUntil = now + CACHE_MILLISECONDS;
    }
    const nameSeconds = isCached ? CACHE_SECONDS : 0;
    packer.u64(inode).u64(0).u64(nameSeconds).u64(CACHE_SECONDS).u64(0);
    return this.describe(node, inode, node.size);
  }

  /**
   * Call this before a node is removed or renamed as `spelling`. The kernel treats each spelling of a file's name as a
   * separate name, and would go on using another that it has cached. That cannot be invalidated while the kernel waits
   * for an answer about its directory, so this returns a promise for its expiry. A directory has only one name in the
   * kernel, which takes the spelling of the latest lookup.
   */
  outlastOtherSpelling(node: Node, spelling: string): Promise<void> | undefined {
    const known = this.knownOf(node);
    const now = performance.now();
    if (!known || isDirectory(node) || known.cachedName === spelling || known.cachedUntil <= now) return undefined;
    this.uncachedUntil = now + UNCACHED_MILLISECONDS;
    return sleep(known.cachedUntil - now);
  }

  /** The kernel's cached name goes with a renamed file, also where that is stored in another spelling. */
  noteRenamed(node: Node, spelling: string): void {
    const known = this.knownOf(node);
    if (known) known.cachedName = spelling;
  }

  open(node: Node): void {
    const known = this.knownOf(node)!;
    // Makes the kernel look the name up again.
    if (known.lastSize !== undefined) throw refusal('ESTALE');
    if (node.removed) this.retired.delete(node);
    known.opens++;
  }

  close(node: Node): void {
    this.knownOf(node)!.opens--;
    this.retireIfUnused(node);
  }

  isOpen(node: Node): boolean {
    return Boolean(this.knownOf(node)?.opens);
  }

  /**
   * Call this for a node that may have been removed. A file keeps its clusters until the kernel forgets it, because a
   * program may have resolved its path just before, and must get the old contents.
   */
  retireIfUnused(node: Node): void {
    if (!node.removed || this.isOpen(node)) return;
    if (isDirectory(node) || !this.knownOf(node)) this.tree.discard(node);
    else this.retired.set(node, performance.now());
  }

  /** The clusters of removed files that `makeRoom` would free. */
  get retiredClusters(): number {
    let clusters = 0;
    for (const node of this.retired.keys()) clusters += node.chain?.length ?? 0;
    return clusters;
  }

  /**
   * Call this before a change that needs room for `bytes` of data. The kernel forgets a file late, or never if it knows
   * it by a second spelling. So removed files lose their clusters here if room is short, and after a while in any case.
   */
  makeRoom(bytes: number): void {
    if (this.retired.size === 0) return;
    const isShort = this.store.map.free < this.store.heap.clustersFor(Math.max(bytes, 0)) + SPARE_CLUSTERS;
    for (const [node, since] of this.retired) {
      if (!isShort && performance.now() - since < RETIRED_MILLISECONDS) return;
      // It is being lengthened through its path, and zeros are still on their way into its clusters.
      if (node.writing) continue;
      this.knownOf(node)!.lastSize = node.size;
      this.discard(node);
    }
  }

  attributes(node: Node): Buffer {
    packer.u64(CACHE_SECONDS).u64(0);
    return this.describe(node, this.numberOf(node), this.knownOf(node)?.lastSize ?? node.size).take();
  }

  forget(inode: number, lookups: number): void {
    const record = this.known.get(inode);
    if (!record) return;
    record.lookups -= lookups;
    if (record.lookups > 0) return;
    this.known.delete(inode);
    const { node } = record;
    if (node.removed) this.discard(node);
    else if (this.store.isCommitted && !this.knowsAnyIn(node)) this.tree.listings.delete(node);
  }

  /** Frees the clusters of all removed files. Call this when the mount has ended. */
  forgetAll(): void {
    for (const { node } of this.known.values()) if (node.removed) this.discard(node);
  }

  private discard(node: Node): void {
    this.retired.delete(node);
    this.tree.discard(node);
  }

  private mayCache({ cachedName, cachedUntil }: Known, spelling: string, now: number): boolean {
    return now >= this.uncachedUntil && (cachedName === spelling || cachedUntil <= now);
  }

  private knownOf(node: Node): Known | undefined {
    return this.known.get(node.inode ?? 0);
  }

  private knowsAnyIn(directory: Node): boolean {
    return [...(this.tree.listings.get(directory)?.nodes ?? [])].some(
      (node) => this.knownOf(node) || this.knowsAnyIn(node),
    );
  }

  permissionsOf(node: Node): number {
    const { fileMask, directoryMask } = this.owner;
    return isDirectory(node) ? 0o777 & ~directoryMask : (node.attributes & READ_ONLY ? 0o555 : 0o777) & ~fileMask;
  }

  private describe(node: Node, inode: number, size: number): Packer {
    const { heap } = this.store;
    const { accessed, modified } = node;
    const sectors = (heap.clustersFor(size) * heap.geometry.clusterBytes) / 512;
    const mode = (isDirectory(node) ? constants.S_IFDIR : constants.S_IFREG) | this.permissionsOf(node);
    packer.u64(inode).u64(size).u64(sectors);
    packer.u64(seconds(accessed)).u64(seconds(modified)).u64(seconds(modified));
    packer.u32(nanoseconds(accessed)).u32(nanoseconds(modified)).u32(nanoseconds(modified));
    packer
      .u32(mode)
      .u32(node.removed ? 0 : 1)
      .u32(this.owner.uid)
      .u32(this.owner.gid);
    return packer.u32(0).u32(PREFERRED_TRANSFER).u32(0);
  }
}
