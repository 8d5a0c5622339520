import { constants } from 'node:fs';
import { isDirectory, READ_ONLY, type Node } from '../driver/node';
import { refusal } from '../driver/refusal';
import type { Store } from '../driver/store';
import type { Tree } from '../driver/tree';
import { pack } from './protocol';

const ROOT = 1;
/** Short, because a name that was cached under another spelling does not hear of a removal. */
const CACHE_SECONDS = 1;
const PREFERRED_TRANSFER = 128 * 1024;

/** The nodes that the kernel knows, by number. */
export class Inodes {
  private readonly numbers = new WeakMap<Node, number>();
  private readonly known = new Map<number, { node: Node; lookups: number }>();
  private last = ROOT;

  constructor(
    private readonly store: Store,
    private readonly tree: Tree,
    private readonly owner: { uid: number; gid: number },
  ) {
    this.numbers.set(store.root, ROOT);
    this.known.set(ROOT, { node: store.root, lookups: Infinity });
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
    this.known.set(inode, { node, lookups: (this.known.get(inode)?.lookups ?? 0) + 1 });
    const nameSeconds = spelling === node.naming.name ? CACHE_SECONDS : 0;
    return Buffer.concat([pack([inode, 0, nameSeconds, CACHE_SECONDS], [0, 0]), this.describe(node)]);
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

  private knowsAnyIn(directory: Node): boolean {
    return [...(this.tree.listings.get(directory)?.nodes ?? [])].some(
      (node) => this.known.has(this.numbers.get(node) ?? 0) || this.knowsAnyIn(node),
    );
  }

  private describe(node: Node): Buffer {
    const { heap } = this.store;
    const sectors = (heap.clustersFor(node.size) * heap.geometry.clusterBytes) / 512;
    const times = [node.accessed, node.modified, node.modified];
    const fileMode = constants.S_IFREG | (node.attributes & READ_ONLY ? 0o500 : 0o700);
    const mode = isDirectory(node) ? constants.S_IFDIR | 0o700 : fileMode;
    const { uid, gid } = this.owner;
    return pack(
      [this.numberOf(node), node.size, sectors, ...times.map((time) => Math.floor(time / 1000))],
      [...times.map((time) => (time % 1000) * 1e6), mode, node.removed ? 0 : 1, uid, gid, 0, PREFERRED_TRANSFER, 0],
    );
  }
}
