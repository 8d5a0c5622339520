// The files of a FAT or exFAT filesystem by their paths, over the built-in driver.
import { CofferError, hasCode } from '../base/errors';
import type { BlockDevice } from '../filesystem/block-device';
import { KIB, MIB } from '../filesystem/bytes';
import { Contents } from '../filesystem/driver/contents';
import { nameOf, type Listing } from '../filesystem/driver/listing';
import { isDirectory, type Node } from '../filesystem/driver/node';
import { Store } from '../filesystem/driver/store';
import { Tree } from '../filesystem/driver/tree';
import { reportingDamage } from '../filesystem/open';
import type { Extent } from '../format/layout';

/** Chromium sets up a pipe of 2 MiB for each read, which costs as much as the read unless it is filled several times. */
const PIECE_BYTES = 8 * MIB;
/** Less than this is read on the spot, which is quicker than asking a worker. */
const BULK_BYTES = 256 * KIB;

export interface Disk extends BlockDevice {
  /** How many bulk reads are worth having under way. */
  readonly parallelReads: number;
  /** Reads extents that start at a sector, and of which only the last may end inside one, into one array. */
  readInBulk(extents: Extent[]): Promise<Uint8Array<ArrayBuffer>>;
  /** Throws 'volume-truncated' if an extent lies in the part that a cut container lacks. */
  requirePresent(extents: Extent[]): void;
}

/** The names from the root down. The root's path is empty. */
export type Path = string[];

export interface Entry {
  path: Path;
  isFolder: boolean;
  /** 0 for a folder. */
  size: number;
  modified: number;
}

export interface Visit extends Entry {
  node: Node;
  /** The folder cannot be listed. */
  isUnreadable: boolean;
}

/** Whether the error concerns one file or folder, so that the others can still be read. */
export const isLocalDamage = (error: unknown): boolean => hasCode(error, 'filesystem-damaged', 'volume-truncated');

function entryOf(node: Node, path: Path): Entry {
  const isFolder = isDirectory(node);
  return { path, isFolder, size: isFolder ? 0 : node.size, modified: node.modified };
}

/**
 * Lists folders and reads files. It keeps only the folders along one path, so its memory does not grow with the number
 * of files. The constructor and methods throw 'filesystem-damaged', 'not-found' or the disk's errors.
 */
export class FileTree {
  private readonly store: Store;
  private readonly contents: Contents;
  /** The listings along the latest path, by their depth. */
  private readonly trail: Listing[] = [];

  constructor(private readonly disk: Disk) {
    this.store = reportingDamage(() => new Store(disk, { readOnly: true }));
    this.contents = new Contents(this.store, new Tree(this.store));
  }

  list(path: Path): Entry[] {
    const { nodes } = this.trailListing(this.find(path), path.length);
    return Array.from(nodes, (node) => entryOf(node, [...path, nameOf(node)]));
  }

  find(path: Path): Node {
    return path.reduce((folder, name, depth) => {
      const node = this.trailListing(folder, depth).find(name);
      if (!node) throw new CofferError('not-found', { path: path.join('/') });
      return node;
    }, this.store.root);
  }

  /** Visits everything below a folder, each folder before what it holds. It goes on past one that cannot be listed. */
  *walk(path: Path): Generator<Visit> {
    const top = this.find(path);
    const levels = [{ path, rest: this.trailListing(top, path.length).nodes.values() }];
    // Damage can make folders share their entries, and so make a small tree endless.
    const entered = new Set([top.first]);
    for (let level = levels.at(-1); level; level = levels.at(-1)) {
      const node: Node | undefined = level.rest.next().value;
      if (!node) {
        levels.pop();
        continue;
      }
      const entry = entryOf(node, [...level.path, nameOf(node)]);
      const listing = entry.isFolder && !entered.has(node.first) ? this.listingIfReadable(node) : undefined;
      if (listing) {
        if (listing.nodes.size > 0) entered.add(node.first);
        levels.push({ path: entry.path, rest: listing.nodes.values() });
      }
      yield { ...entry, node, isUnreadable: entry.isFolder && !listing };
    }
  }

  /** Throws unless all of the file can be read, as far as that can be told without reading it. */
  requireWhole(file: Node): void {
    // A size with no clusters behind it would otherwise read as zeros without end.
    reportingDamage(() => this.store.heap.chainOf(file));
    this.disk.requirePresent(reportingDamage(() => this.contents.planRead(file, 0, file.size)).data);
  }

  /** Yields the first `most` bytes of a file in pieces, each in a buffer of its own. */
  async *read(file: Node, most = file.size): AsyncGenerator<Uint8Array<ArrayBuffer>> {
    const end = Math.min(most, file.size);
    // A read that is ahead may fail before it is awaited, or never be awaited.
    const ahead: Promise<PromiseSettledResult<Uint8Array<ArrayBuffer>>[]>[] = [];
    for (let offset = 0; offset < end || ahead.length > 0;) {
      for (; offset < end && ahead.length < this.disk.parallelReads; offset += PIECE_BYTES) {
        ahead.push(Promise.allSettled([this.readPiece(file, offset, Math.min(PIECE_BYTES, end - offset))]));
      }
      const [piece] = await ahead.shift()!;
      if (piece.status === 'rejected') throw piece.reason;
      yield piece.value;
    }
  }

  private async readPiece(file: Node, offset: number, wanted: number): Promise<Uint8Array<ArrayBuffer>> {
    const { data, length } = reportingDamage(() => this.contents.planRead(file, offset, wanted));
    const stored = length < BULK_BYTES || data.length === 0 ? undefined : await this.disk.readInBulk(data);
    if (stored?.length === length) return stored;
    // exFAT leaves the end of a file unwritten, and it reads as zeros.
    const piece = new Uint8Array(length);
    piece.set(stored ?? this.store.heap.read(data));
    return piece;
  }

  private trailListing(folder: Node, depth: number): Listing {
    if (this.trail[depth]?.directory !== folder) {
      this.trail.length = depth;
      this.trail.push(this.listingOf(folder));
    }
    return this.trail[depth];
  }

  /** A `Tree` keeps every listing that it has read, so each gets one of its own. */
  private listingOf(folder: Node): Listing {
    return reportingDamage(() => new Tree(this.store).listingOf(folder));
  }

  private listingIfReadable(folder: Node): Listing | undefined {
    try {
      return this.listingOf(folder);
    } catch (error) {
      if (isLocalDamage(error)) return undefined;
      throw error;
    }
  }
}
