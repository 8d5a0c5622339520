// What each FUSE request does to the filesystem.
import { constants } from 'node:fs';
import { debugLog } from '../../base/debug-log';
import type { Extent } from '../../format/layout';
import { MIB } from '../bytes';
import { Contents, type Transfer } from '../driver/contents';
import { nameOf } from '../driver/listing';
import { isDirectory, READ_ONLY, type Node } from '../driver/node';
import { refusal } from '../driver/refusal';
import type { Store } from '../driver/store';
import { Tree } from '../driver/tree';
import { isBeingStopped, renameInProgress } from './caller';
import type { Commits } from './commits';
import { Inodes, type Ownership } from './inodes';
import {
  direntBytes,
  KEEP_CACHE,
  NO_FLUSH,
  NOTHING,
  pack,
  packer,
  RENAME_NOREPLACE,
  SET,
  type OPCODES,
  type Request,
} from './protocol';

/** Moves file data between FUSE requests and the disk. Only the data of small writes passes through JavaScript. */
export interface DataMover {
  /** Reads the extents, and answers the request with the first `length` bytes. */
  read(request: Request, data: Extent[], length: number): void;
  /** Writes the request's data to the extents. It may write `slack` zeros after them. */
  write(request: Request, data: Extent[], slack: number): Promise<void> | void;
  /** Forgets the extents that are cached for the request's file, which may be about to be truncated. */
  forgetPlaces(request: Request): void;
  zero(extent: Extent): Promise<void>;
  /** The volume is being dismounted. */
  readonly stopping: boolean;
}

/** The body of a reply, or undefined if the request needs no reply or has already been answered. */
export type Answer = Buffer | undefined | Promise<Buffer | undefined>;

/** Calls `next` with the value, at once unless it is a promise. A promise costs as much as most requests' work. */
const after = <Value, Result>(
  value: Promise<Value> | Value,
  next: (value: Value) => Result,
): Promise<Result> | Result => (value instanceof Promise ? value.then(next) : next(value));

/** A read is planned for this many times its length, so that the mover can answer the following reads by itself. */
const READ_AHEAD = 64;
const UNKNOWN_INODE = 0xffffffff;
/** A lookup reply of all zeros, which means ENOENT. Every new file is looked up first, and throwing would be slow. */
const NO_ENTRY = Buffer.alloc(128);
/** A long run of zeros can be interrupted after each such piece. */
const ZEROS_AT_ONCE = 16 * MIB;

/** One method for each FUSE request, which returns the body of the reply or throws a refusal with an errno. */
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
    private readonly commits: Commits,
    owner: Ownership,
  ) {
    this.tree = new Tree(store);
    this.contents = new Contents(store, this.tree);
    this.inodes = new Inodes(store, this.tree, owner);
  }

  LOOKUP(request: Request): Answer {
    const [name] = request.names(0);
    const node = this.tree.find(this.node(request), name);
    if (!node) return NO_ENTRY;
    return nameOf(node) === name ? this.inodes.entry(node, name).take() : this.lookUpOtherSpelling(request, name);
  }

  FORGET(request: Request): Answer {
    this.inodes.forget(request.inode, request.i64(0));
    return undefined;
  }

  BATCH_FORGET(request: Request): Answer {
    for (let at = 8; at < 8 + 16 * request.u32(0); at += 16) this.inodes.forget(request.i64(at), request.i64(at + 8));
    return undefined;
  }

  GETATTR(request: Request): Answer {
    return this.inodes.attributes(this.node(request));
  }

  SETATTR(request: Request): Answer {
    const node = this.node(request);
    if ((request.u32(0) & (SET.SIZE | SET.THROUGH_HANDLE)) === SET.SIZE) this.requireAccess(request, constants.W_OK);
    const resize = (): Transfer => {
      this.mover.forgetPlaces(request);
      this.commits.requireOrder();
      this.inodes.makeRoom(request.i64(16) - node.size);
      return this.contents.planResize(node, request.i64(16));
    };
    const resized = request.u32(0) & SET.SIZE ? this.transfer(node, request, resize) : 0;
    const answer = after(resized, () => this.setAttributes(node, request));
    // An open file is stored when it is closed.
    return this.inodes.isOpen(node) ? this.storedIfSynchronous(answer) : this.stored(answer);
  }

  CREATE(request: Request): Answer {
    const node = this.create(request, 16, request.u32(4));
    this.inodes.open(node);
    return this.storedIfSynchronous(packer.u64(0).u32(KEEP_CACHE).u32(0).take());
  }

  MKNOD(request: Request): Answer {
    if ((request.u32(0) & constants.S_IFMT) !== constants.S_IFREG) throw refusal('EPERM');
    this.create(request, 16, request.u32(0));
    return this.stored(packer.take());
  }

  MKDIR(request: Request): Answer {
    this.create(request, 8, constants.S_IFDIR);
    return this.stored(packer.take());
  }

  SYMLINK(): Answer {
    throw refusal('EPERM');
  }

  LINK(): Answer {
    throw refusal('EPERM');
  }

  UNLINK(request: Request): Answer {
    const [name] = request.names(0);
    const node = this.child(request, name);
    const removed = after(this.inodes.outlastOtherSpelling(node, name), () => {
      this.tree.remove(node);
      this.inodes.retireIfUnused(node);
      this.commits.requireOrder();
      return NOTHING;
    });
    return this.storedIfSynchronous(removed);
  }

  RMDIR(request: Request): Answer {
    return this.UNLINK(request);
  }

  RENAME(request: Request): Answer {
    return this.stored(this.rename(request, request.names(8), 0));
  }

  RENAME2(request: Request): Answer {
    return this.stored(this.rename(request, request.names(16), request.u32(8)));
  }

  ACCESS(request: Request): Answer {
    this.requireAccess(request, request.u32(0));
    return NOTHING;
  }

  OPEN(request: Request): Answer {
    const flags = request.u32(0);
    const writes = (flags & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
    if (writes) this.requireAccess(request, constants.W_OK);
    this.inodes.open(this.node(request));
    const answer = (): Buffer => pack([0], [writes ? KEEP_CACHE : KEEP_CACHE | NO_FLUSH, 0]);
    return !writes && flags & constants.O_NONBLOCK ? this.beforeSyncfs(answer) : answer();
  }

  READ(request: Request): Answer {
    const wanted = request.u32(16);
    const { data, length } = this.contents.planRead(this.node(request), request.i64(8), wanted * READ_AHEAD);
    this.mover.read(request, data, Math.min(length, wanted));
    return undefined;
  }

  WRITE(request: Request): Answer {
    const node = this.node(request);
    const offset = request.i64(8);
    const wanted = request.u32(16);
    const plan = (): Transfer => {
      this.inodes.makeRoom(offset + wanted - node.size);
      return this.contents.planWrite(node, offset, wanted);
    };
    return after(this.transfer(node, request, plan), (length) => pack([], [length, 0]));
  }

  RELEASE(request: Request): Answer {
    this.inodes.close(this.node(request));
    return NOTHING;
  }

  FLUSH(): Answer {
    return this.store.isCommitted ? NOTHING : after(this.commits.toCache(), () => NOTHING);
  }

  FSYNC(): Answer {
    return this.commits.toDisk().then(() => NOTHING);
  }

  FSYNCDIR(): Answer {
    return this.FSYNC();
  }

  OPENDIR(request: Request): Answer {
    const answer = (): Buffer => {
      this.lastHandle++;
      return pack([this.lastHandle], [0, 0]);
    };
    return request.u32(0) & constants.O_DIRECTORY ? answer() : this.beforeSyncfs(answer);
  }

  READDIR(request: Request): Answer {
    return this.list(request, false);
  }

  READDIRPLUS(request: Request): Answer {
    return this.list(request, true);
  }

  RELEASEDIR(request: Request): Answer {
    this.openListings.delete(request.i64(0));
    return NOTHING;
  }

  STATFS(): Answer {
    const { clusterCount, clusterBytes } = this.store.heap.geometry;
    const free = this.store.map.free + this.store.changes.reclaimable + this.inodes.retiredClusters;
    return pack([clusterCount, free, free, 0, 0], [clusterBytes, 255, clusterBytes, 0, 0, 0, 0, 0, 0, 0]);
  }

  /**
   * Flushes pending changes and then answers an open that may come from `sync -f`. FUSE does not pass syncfs(2) on, but
   * `sync -f` first opens its argument with flags that few other programs use.
   */
  private beforeSyncfs(answer: () => Buffer): Answer {
    // Reading must still be possible when the host takes no writes.
    return this.commits.isPending ? this.commits.toDisk().then(answer, answer) : answer();
  }

  /** Holds an answer back until its change is on the host. */
  private stored(answer: Promise<Buffer> | Buffer): Answer {
    return after(answer, async (body) => {
      try {
        await this.commits.toCache();
      } catch (error) {
        // The kernel must hear of a change that stands in memory. The failure reaches the next write, close or fsync.
        debugLog('writing metadata to the host', error);
      }
      return body;
    }) as Promise<Buffer>;
  }

  private storedIfSynchronous(answer: Promise<Buffer> | Buffer): Answer {
    return this.commits.synchronous ? this.stored(answer) : answer;
  }

  private node(request: Request): Node {
    return this.inodes.get(request.inode);
  }

  private child(request: Request, name: string): Node {
    const node = this.tree.find(this.node(request), name);
    if (!node) throw refusal('ENOENT');
    return node;
  }

  /**
   * Looks up a name that is not spelled as it is stored. The target of a rename that changes only the spelling gets
   * ENOENT, since the kernel would otherwise see a rename of a file onto itself, and do nothing.
   */
  private async lookUpOtherSpelling(request: Request, name: string): Promise<Buffer> {
    const [from, to] = (await renameInProgress(request.thread)) ?? [];
    const node = this.child(request, name);
    if (to === name && from !== name && this.tree.find(this.node(request), from) === node) throw refusal('ENOENT');
    return this.inodes.entry(node, name).take();
  }

  /** `withEntries` saves the kernel a lookup of each name. */
  private list(request: Request, withEntries: boolean): Buffer {
    const directory = this.node(request);
    const handle = request.i64(0);
    const from = request.i64(8);
    if (from === 0 || !this.openListings.has(handle)) {
      this.openListings.set(handle, [directory, directory, ...this.tree.listingOf(directory).nodes]);
    }
    const nodes = this.openListings.get(handle)!;
    const room = request.u32(16) - (withEntries ? NO_ENTRY.length : 0);
    for (let index = from; index < nodes.length; index++) {
      const node = nodes[index];
      const isDots = index < 2;
      if (!isDots && node.parent !== directory) continue;
      const name = isDots ? '.'.repeat(index + 1) : nameOf(node);
      if (packer.length + direntBytes(name) > room) break;
      if (withEntries && isDots) packer.zeros(NO_ENTRY.length);
      else if (withEntries) this.inodes.entry(node, name);
      packer.dirent(isDots ? UNKNOWN_INODE : this.inodes.numberOf(node), index + 1, name, isDirectory(node));
    }
    return packer.take();
  }

  /** `wanted` is as for access(2). */
  private requireAccess(request: Request, wanted: number): void {
    if (!this.inodes.owner.isPrivate || request.isRoot) return;
    if (wanted & ~(this.inodes.permissionsOf(this.node(request)) >> 6)) throw refusal('EACCES');
  }

  /** Creates a file or directory, and leaves its lookup reply in `packer`. */
  private create(request: Request, nameOffset: number, mode: number): Node {
    const [name] = request.names(nameOffset);
    const parent = this.node(request);
    const sizeBefore = parent.size;
    this.inodes.makeRoom(0);
    const node = this.tree.create(parent, name, mode === constants.S_IFDIR ? 'directory' : 'file');
    // A directory's new cluster must be zeros before anything points to it.
    if (isDirectory(node) || parent.size !== sizeBefore) this.commits.requireOrder();
    this.applyMode(node, mode);
    this.inodes.entry(node, name);
    return node;
  }

  /** Sets times and the read-only attribute. Other modes and owners are ignored, so that tar and cp -p do not fail. */
  private setAttributes(node: Node, request: Request): Buffer {
    const wanted = request.u32(0);
    const time = (now: number, seconds: number, nanoseconds: number): number =>
      this.tree.storedTime(
        wanted & now ? undefined : request.i64(seconds) * 1000 + Math.floor(request.u32(nanoseconds) / 1e6),
      );
    if (wanted & SET.ATIME) this.tree.change(node, { accessed: time(SET.ATIME_NOW, 32, 56) });
    if (wanted & SET.MTIME) this.tree.change(node, { modified: time(SET.MTIME_NOW, 40, 60) });
    if (wanted & SET.MODE) this.applyMode(node, request.u32(68));
    return this.inodes.attributes(node);
  }

  private applyMode(node: Node, mode: number): void {
    if (isDirectory(node)) return;
    this.tree.change(node, { attributes: (node.attributes & ~READ_ONLY) | (mode & 0o222 ? 0 : READ_ONLY) });
  }

  private async rename(request: Request, [from, to]: string[], flags: number): Promise<Buffer> {
    const node = this.child(request, from);
    const parent = this.inodes.get(request.i64(0));
    const target = this.tree.find(parent, to);
    if (flags & ~RENAME_NOREPLACE) throw refusal('EINVAL');
    if (flags && target && target !== node) throw refusal('EEXIST');
    const waits = [
      this.inodes.outlastOtherSpelling(node, from),
      target && target !== node ? this.inodes.outlastOtherSpelling(target, to) : undefined,
    ];
    // With nothing to wait for, no lookup may come between that finding and the change.
    if (waits.some(Boolean)) await Promise.all(waits);
    this.inodes.makeRoom(0);
    const replaced = this.tree.rename(node, parent, to);
    this.inodes.noteRenamed(node, to);
    this.commits.requireOrder();
    if (replaced) this.inodes.retireIfUnused(replaced);
    return NOTHING;
  }

  private async zero(request: Request, extents: Extent[]): Promise<void> {
    let sinceLook = 0;
    for (const { start, size } of extents) {
      for (let done = 0; done < size; done += ZEROS_AT_ONCE) {
        if (sinceLook >= ZEROS_AT_ONCE) {
          if (this.mover.stopping || (await isBeingStopped(request.thread))) throw refusal('EINTR');
          sinceLook = 0;
        }
        const piece = Math.min(ZEROS_AT_ONCE, size - done);
        await this.mover.zero({ start: start + done, size: piece });
        sinceLook += piece;
      }
    }
  }

  /** Runs one transfer at a time for each file, since mapped pages are written back alongside ordinary writes. */
  private transfer(node: Node, request: Request, plan: () => Transfer): Promise<number> | number {
    const run = (): Promise<number> | number => this.carryOut(node, request, plan());
    const done = this.transfers.get(node)?.then(run, run) ?? run();
    if (!(done instanceof Promise)) return done;
    const leave = (): void => {
      if (this.transfers.get(node) === done) this.transfers.delete(node);
    };
    this.transfers.set(node, done);
    done.then(leave, leave);
    return done;
  }

  private carryOut(node: Node, request: Request, transfer: Transfer): Promise<number> | number {
    const { zeros, data, length, slack, finish } = transfer;
    const write = (): Promise<void> | void => (length > 0 ? this.mover.write(request, data, slack) : undefined);
    const succeed = (): number => {
      finish(true);
      // Lengthening a stored chain rewrites the links to what the file already holds.
      const stored = node.chain?.claimed ?? 0;
      if (stored > 0 && stored !== node.chain?.length) this.commits.requireOrder();
      return length;
    };
    const fail = (error: unknown): never => {
      finish(false);
      throw error;
    };
    try {
      const written = zeros.length > 0 ? this.zero(request, zeros).then(write) : write();
      return written ? written.then(succeed, fail) : succeed();
    } catch (error) {
      return fail(error);
    }
  }
}
