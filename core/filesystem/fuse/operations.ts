// What each FUSE request does to the filesystem.
import { constants } from 'node:fs';
import type { Extent } from '../../format/layout';
import { Contents, type Transfer } from '../driver/contents';
import { isDirectory, type Node, READ_ONLY } from '../driver/node';
import { refusal } from '../driver/refusal';
import type { Store } from '../driver/store';
import { Tree } from '../driver/tree';
import { Inodes } from './inodes';
import { KEEP_CACHE, NOTHING, type OPCODES, pack, packDirent, RENAME_NOREPLACE, type Request, SET } from './protocol';

/** Moves file data without bringing it into JavaScript. */
export interface DataMover {
  /** Also answers the request. */
  read(request: Request, data: Extent[], length: number): void;
  write(request: Request, data: Extent[]): Promise<void>;
  zero(extent: Extent): Promise<void>;
  commit(): Promise<void>;
}

/** Undefined for a request that needs no answer, or has had it. */
export type Answer = Buffer | undefined | Promise<Buffer>;

/** The mover is told where this many reads like the present one lie, and answers the others by itself. */
const READ_AHEAD = 64;
const UNKNOWN_INODE = 0xffffffff;

export class Operations implements Record<keyof typeof OPCODES, (request: Request) => Answer> {
  readonly inodes: Inodes;
  private readonly tree: Tree;
  private readonly contents: Contents;
  private readonly transfers = new Map<Node, Promise<unknown>>();
  /** A directory is listed as it was at the first read, so that removing entries meanwhile skips none. */
  private readonly openListings = new Map<number, Node[]>();
  private lastHandle = 0;

  constructor(
    private readonly store: Store,
    private readonly mover: DataMover,
    owner: { uid: number; gid: number },
  ) {
    this.tree = new Tree(store);
    this.contents = new Contents(store, this.tree);
    this.inodes = new Inodes(store, this.tree, owner);
  }

  LOOKUP(request: Request): Answer {
    const [name] = request.names(0);
    return this.inodes.entry(this.child(request, name), name);
  }

  FORGET(request: Request): Answer {
    return void this.inodes.forget(request.inode, request.i64(0));
  }

  BATCH_FORGET(request: Request): Answer {
    for (let at = 8; at < 8 + 16 * request.u32(0); at += 16) this.inodes.forget(request.i64(at), request.i64(at + 8));
    return undefined;
  }

  GETATTR(request: Request): Answer {
    return this.inodes.attributes(this.node(request));
  }

  /** There are no owners or modes to keep. Asking for them succeeds, so that tar and cp -p do not fail. */
  async SETATTR(request: Request): Promise<Buffer> {
    const node = this.node(request);
    const wanted = request.u32(0);
    const time = (now: number, seconds: number, nanoseconds: number): number =>
      this.tree.storedTime(
        wanted & now ? undefined : request.i64(seconds) * 1000 + Math.floor(request.u32(nanoseconds) / 1e6),
      );
    if (wanted & SET.SIZE) await this.transfer(node, request, () => this.contents.planResize(node, request.i64(16)));
    if (wanted & SET.ATIME) this.tree.change(node, { accessed: time(SET.ATIME_NOW, 32, 56) });
    if (wanted & SET.MTIME) this.tree.change(node, { modified: time(SET.MTIME_NOW, 40, 60) });
    if (wanted & SET.MODE) this.applyMode(node, request.u32(68));
    return this.inodes.attributes(node);
  }

  CREATE(request: Request): Answer {
    return Buffer.concat([this.create(request, 16, request.u32(4)), pack([0], [KEEP_CACHE, 0])]);
  }

  MKNOD(request: Request): Answer {
    if ((request.u32(0) & constants.S_IFMT) !== constants.S_IFREG) throw refusal('EPERM');
    return this.create(request, 16, request.u32(0));
  }

  MKDIR(request: Request): Answer {
    return this.create(request, 8, constants.S_IFDIR);
  }

  SYMLINK(): Answer {
    throw refusal('EPERM');
  }

  LINK(): Answer {
    throw refusal('EPERM');
  }

  UNLINK(request: Request): Answer {
    this.tree.remove(this.child(request, request.names(0)[0]));
    return NOTHING;
  }

  RMDIR(request: Request): Answer {
    return this.UNLINK(request);
  }

  RENAME(request: Request): Answer {
    return this.rename(request, request.names(8), 0);
  }

  RENAME2(request: Request): Answer {
    return this.rename(request, request.names(16), request.u32(8));
  }

  OPEN(request: Request): Answer {
    // Makes the kernel look the name up again.
    if (this.node(request).removed) throw refusal('ESTALE');
    return pack([0], [KEEP_CACHE, 0]);
  }

  READ(request: Request): Answer {
    const wanted = request.u32(16);
    const { data, length } = this.contents.planRead(this.node(request), request.i64(8), wanted * READ_AHEAD);
    return void this.mover.read(request, data, Math.min(length, wanted));
  }

  async WRITE(request: Request): Promise<Buffer> {
    const node = this.node(request);
    const plan = (): Transfer => this.contents.planWrite(node, request.i64(8), request.u32(16));
    return pack([], [await this.transfer(node, request, plan), 0]);
  }

  RELEASE(): Answer {
    return NOTHING;
  }

  FSYNC(): Answer {
    return this.mover.commit().then(() => NOTHING);
  }

  FSYNCDIR(): Answer {
    return this.FSYNC();
  }

  OPENDIR(): Answer {
    return pack([++this.lastHandle], [0, 0]);
  }

  READDIR(request: Request): Answer {
    const directory = this.node(request);
    const [handle, from] = [request.i64(0), request.i64(8)];
    if (from === 0 || !this.openListings.has(handle)) {
      // Another system may have stored a name that no path can hold, and the kernel would refuse the whole list.
      const nodes = [...this.tree.listingOf(directory).nodes].filter(
        ({ naming }) => !/^\.{0,2}$|[/\0]/.test(naming.name),
      );
      this.openListings.set(handle, [directory, directory.parent ?? directory, ...nodes]);
    }
    const nodes = this.openListings.get(handle)!;
    const entries: Buffer[] = [];
    for (let index = from, room = request.u32(16); index < nodes.length; index++) {
      const node = nodes[index];
      if (index >= 2 && node.parent !== directory) continue;
      const [inode, name] =
        index < 2 ? [UNKNOWN_INODE, '.'.repeat(index + 1)] : [this.inodes.numberOf(node), node.naming.name];
      const entry = packDirent(inode, index + 1, name, isDirectory(node));
      if ((room -= entry.length) < 0) break;
      entries.push(entry);
    }
    return Buffer.concat(entries);
  }

  RELEASEDIR(request: Request): Answer {
    this.openListings.delete(request.i64(0));
    return NOTHING;
  }

  STATFS(): Answer {
    const { clusterCount, clusterBytes } = this.store.heap.geometry;
    const free = this.store.map.free + this.store.changes.reclaimable;
    return pack([clusterCount, free, free, 0, 0], [clusterBytes, 255, clusterBytes, 0, 0, 0, 0, 0, 0, 0]);
  }

  private node(request: Request): Node {
    return this.inodes.get(request.inode);
  }

  private child(request: Request, name: string): Node {
    const node = this.tree.find(this.node(request), name);
    if (!node) throw refusal('ENOENT');
    return node;
  }

  private create(request: Request, nameOffset: number, mode: number): Buffer {
    const [name] = request.names(nameOffset);
    const node = this.tree.create(this.node(request), name, mode === constants.S_IFDIR ? 'directory' : 'file');
    this.applyMode(node, mode);
    return this.inodes.entry(node, name);
  }

  private applyMode(node: Node, mode: number): void {
    if (isDirectory(node)) return;
    this.tree.change(node, { attributes: (node.attributes & ~READ_ONLY) | (mode & 0o222 ? 0 : READ_ONLY) });
  }

  private rename(request: Request, [from, to]: string[], flags: number): Buffer {
    const [node, parent] = [this.child(request, from), this.inodes.get(request.i64(0))];
    if (flags & ~RENAME_NOREPLACE) throw refusal('EINVAL');
    if (flags && this.tree.find(parent, to)) throw refusal('EEXIST');
    this.tree.rename(node, parent, to);
    return NOTHING;
  }

  /** In turn for each file: pages of a mapped file are written back beside ordinary writes. */
  private transfer(node: Node, request: Request, plan: () => Transfer): Promise<number> {
    const run = async (): Promise<number> => {
      const { zeros, data, length, finish } = plan();
      let succeeded = false;
      try {
        for (const extent of zeros) await this.mover.zero(extent);
        if (length > 0) await this.mover.write(request, data);
        succeeded = true;
        return length;
      } finally {
        finish(succeeded);
      }
    };
    const done = this.transfers.get(node)?.then(run, run) ?? run();
    const leave = (): unknown => this.transfers.get(node) === done && this.transfers.delete(node);
    this.transfers.set(node, done);
    done.then(leave, leave);
    return done;
  }
}
