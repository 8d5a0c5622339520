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
  /** The time until which the kernel may use the node's name without a new lookup. */
  cachedUntil: number;
  /** It has been changed under another spelling, so its name is not cached again. */
  uncached?: boolean;
}

/**
 * Gives nodes their inode numbers, counts the kernel's lookups and opens, and packs attributes for replies. Throws
 * `Refused` with ESTALE for an unknown number, or for opening a removed file that nobody has open.
 */
export class Inodes {
  private readonly known = new Map<number, Known>();
  private last = ROOT;

  constructor(
    private readonly store: Store,
    private readonly tree: Tree,
    readonly owner: Ownership,
  ) {
    store.root.inode = ROOT;
    this.known.set(ROOT, { node: store.root, lookups: Infinity, opens: 0, cachedUntil: 0 });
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
    const known = this.known.get(inode) ?? { node, lookups: 0, opens: 0, cachedUntil: 0 };
    this.known.set(inode, known);
    known.lookups++;
    const nameSeconds = spelling === nameOf(node) && !known.uncached ? CACHE_SECONDS : 0;
    if (nameSeconds > 0) known.cachedUntil = performance.now() + CACHE_MILLISECONDS;
    packer.u64(inode).u64(0).u64(nameSeconds).u64(CACHE_SECONDS).u64(0);
    return this.describe(node, inode);
  }

  /**
   * Waits until the kernel's cached name for the node has expired, and stops it from being cached again. The kernel
   * treats each spelling as a separate name, and would go on using the cached one after a change under another. The
   * name cannot be invalidated while the kernel waits for an answer about its directory.
   */
  async outlastCachedName(node: Node): Promise<void> {
    const known = this.knownOf(node);
    if (!known) return;
    known.uncached = true;
    if (known.cachedUntil > performance.now()) await sleep(known.cachedUntil - performance.now());
  }

  open(node: Node): void {
    const known = this.knownOf(node)!;
    // Makes the kernel look the name up again.
    if (node.removed && known.opens === 0) throw refusal('ESTALE');
    known.opens++;
  }

  close(node: Node): void {
    this.knownOf(node)!.opens--;
    this.discardIfUnused(node);
  }

  isOpen(node: Node): boolean {
    return Boolean(this.knownOf(node)?.opens);
  }

  /** Frees the clusters of a removed file, unless it is still open. */
  discardIfUnused(node: Node): void {
    if (node.removed && !this.knownOf(node)?.opens) this.tree.discard(node);
  }

  attributes(node: Node): Buffer {
    packer.u64(CACHE_SECONDS).u64(0);
    return this.describe(node, this.numberOf(node)).take();
  }

  forget(inode: number, lookups: number): void {
    const record = this.known.get(inode);
    if (!record) return;
    record.lookups -= lookups;
    if (record.lookups > 0) return;
    this.known.delete(inode);
    const { node } = record;
    if (node.removed) this.tree.discard(node);
    else if (this.store.isCommitted && !this.knowsAnyIn(node)) this.tree.listings.delete(node);
  }

  /** Frees the clusters of all removed files. Call this when the mount has ended. */
  forgetAll(): void {
    for (const { node } of this.known.values()) if (node.removed) this.tree.discard(node);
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

  private describe(node: Node, inode: number): Packer {
    const { heap } = this.store;
    const { size, accessed, modified } = node;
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
