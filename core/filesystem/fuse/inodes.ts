import { constants } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { nameOf } from '../driver/listing';
import { isDirectory, READ_ONLY, type Node } from '../driver/node';
import { refusal } from '../driver/refusal';
import type { Store } from '../driver/store';
import type { Tree } from '../driver/tree';
import { pack } from './protocol';

const ROOT = 1;
/** Short, because a change under another spelling has to wait until the kernel has forgotten the name. */
const CACHE_SECONDS = 1;
/** The kernel's clock ticks coarsely, and starts when it has the answer. */
const CACHE_MILLISECONDS = CACHE_SECONDS * 1000 + 100;
const PREFERRED_TRANSFER = 128 * 1024;

export interface Ownership {
  uid: number;
  gid: number;
  /** The permissions that files and directories lack. */
  fileMask: number;
  directoryMask: number;
}

interface Known {
  node: Node;
  lookups: number;
  opens: number;
  /** Until then the kernel may use its name without asking. */
  cachedUntil: number;
  /** It has been changed under another spelling, so its name is not cached again. */
  uncached?: boolean;
}

/** The nodes that the kernel knows, by number. */
export class Inodes {
  private readonly numbers = new WeakMap<Node, number>();
  private readonly known = new Map<number, Known>();
  private last = ROOT;

  constructor(
    private readonly store: Store,
    private readonly tree: Tree,
    private readonly owner: Ownership,
  ) {
    this.numbers.set(store.root, ROOT);
    this.known.set(ROOT, { node: store.root, lookups: Infinity, opens: 0, cachedUntil: 0 });
  }

  get(inode: number): Node {
    const node = this.known.get(inode)?.node;
    if (!node) throw refusal('ESTALE');
    return node;
  }

  numberOf(node: Node): number {
    if (!this.numbers.has(node)) this.numbers.set(node, ++this.last);
    return this.numbers.get(node)!;
  }

  /** The answer to a lookup, which the kernel later takes back with `forget`. */
  entry(node: Node, spelling: string): Buffer {
    const inode = this.numberOf(node);
    const known = this.known.get(inode) ?? { node, lookups: 0, opens: 0, cachedUntil: 0 };
    this.known.set(inode, known);
    known.lookups++;
    const nameSeconds = spelling === nameOf(node) && !known.uncached ? CACHE_SECONDS : 0;
    if (nameSeconds > 0) known.cachedUntil = performance.now() + CACHE_MILLISECONDS;
    return Buffer.concat([pack([inode, 0, nameSeconds, CACHE_SECONDS], [0, 0]), this.describe(node)]);
  }

  /**
   * The kernel takes each spelling for a name of its own, and would go on using the one that it has cached. It cannot
   * be told otherwise while it waits for an answer about that directory.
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

  /** A removed file lasts for as long as it is open. */
  discardIfUnused(node: Node): void {
    if (node.removed && !this.knownOf(node)?.opens) this.tree.discard(node);
  }

  attributes(node: Node): Buffer {
    return Buffer.concat([pack([CACHE_SECONDS], [0, 0]), this.describe(node)]);
  }

  forget(inode: number, lookups: number): void {
    const record = this.known.get(inode);
    if (!record || (record.lookups -= lookups) > 0) return;
    this.known.delete(inode);
    const { node } = record;
    if (node.removed) this.tree.discard(node);
    else if (this.store.isSettled && !this.knowsAnyIn(node)) this.tree.listings.delete(node);
  }

  /** At the end, when nobody can use a removed file any more. */
  forgetAll(): void {
    for (const { node } of this.known.values()) if (node.removed) this.tree.discard(node);
  }

  private knownOf(node: Node): Known | undefined {
    return this.known.get(this.numbers.get(node) ?? 0);
  }

  private knowsAnyIn(directory: Node): boolean {
    return [...(this.tree.listings.get(directory)?.nodes ?? [])].some(
      (node) => this.knownOf(node) || this.knowsAnyIn(node),
    );
  }

  private describe(node: Node): Buffer {
    const { heap } = this.store;
    const sectors = (heap.clustersFor(node.size) * heap.geometry.clusterBytes) / 512;
    const times = [node.accessed, node.modified, node.modified];
    const { uid, gid, fileMask, directoryMask } = this.owner;
    const fileMode = constants.S_IFREG | ((node.attributes & READ_ONLY ? 0o555 : 0o777) & ~fileMask);
    const mode = isDirectory(node) ? constants.S_IFDIR | (0o777 & ~directoryMask) : fileMode;
    return pack(
      [this.numberOf(node), node.size, sectors, ...times.map((time) => Math.floor(time / 1000))],
      [...times.map((time) => (time % 1000) * 1e6), mode, node.removed ? 0 : 1, uid, gid, 0, PREFERRED_TRANSFER, 0],
    );
  }
}
