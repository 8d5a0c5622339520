// Listing a whole tree of files, with whatever in it cannot be copied.
import { errnoOf } from '../base/errors';
import { childPath, type Entry, type FileReader } from './entries';
import type { Pace } from './pacing';
import type { FileProblem } from './problems';

/** How deep folders may be nested. */
export const MAX_DEPTH = 500;

/** A file, a link, or a folder with all that it holds. */
export interface Item extends Entry {
  children?: Item[];
  /** Where a link leads. */
  target?: string;
}

/** A damaged or crafted filesystem can store a name that would lead to another folder. */
const isSafeName = (name: string): boolean => !/^\.{0,2}$|[/\0]/.test(name);

/** The folder that mke2fs makes for e2fsck. */
const isLostAndFound = (path: string, { name, kind }: Entry): boolean =>
  path === '' && name === 'lost+found' && kind === 'folder';

/** Lists folders of one filesystem. What it cannot list goes into `problems` and is not thrown. */
export class Scanner {
  private readonly visited = new Set<string>();

  constructor(
    readonly files: FileReader,
    private readonly pace: Pace,
    readonly problems: FileProblem[] = [],
    /** The paths of folders that belong to other filesystems, which are left out. */
    private readonly mountPoints = new Set<string>(),
  ) {}

  /** The files, links and folders in one folder, and whether anything there could not be read. */
  async list(folder: Entry, path: string): Promise<{ items: Item[]; isWhole: boolean }> {
    await this.pace.advance();
    const listing = await this.orProblem(path, () => this.files.list(folder));
    if (listing?.incomplete) this.problems.push({ path, kind: 'folder-damaged' });
    let isWhole = listing !== undefined && !listing.incomplete;
    const items = new Map<string, Item>();
    for (const entry of listing?.entries ?? []) {
      if (isLostAndFound(path, entry) && !(await this.holdsAnything(entry))) continue;
      const kind = items.has(entry.name) ? 'name-unfit' : this.problemWith(entry, path);
      if (kind) this.problems.push({ path: childPath(path, entry.name), kind });
      const isUsable = !kind && (entry.kind !== 'link' || (await this.readTarget(entry, path)));
      if (isUsable) items.set(entry.name, entry);
      else if (kind !== 'special' && kind !== 'other-filesystem') isWhole = false;
    }
    return { items: [...items.values()], isWhole };
  }

  /** Gives `item`, whose path this is, all its descendants. */
  async descend(item: Item, path: string): Promise<Item> {
    if (item.kind !== 'folder') return item;
    item.children = (await this.list(item, path)).items;
    for (const child of item.children) {
      if (child.kind === 'folder') await this.descend(child, childPath(path, child.name));
    }
    return item;
  }

  /** Everything in the filesystem. */
  async all(): Promise<Item[]> {
    return (await this.descend({ ...this.files.root }, '')).children!;
  }

  private problemWith({ name, kind, identity }: Entry, folderPath: string): FileProblem['kind'] | undefined {
    if (!isSafeName(name)) return 'name-unfit';
    if (kind === 'special' || kind === 'unreadable') return kind;
    if (this.mountPoints.size > 0 && this.mountPoints.has(childPath(folderPath, name))) return 'other-filesystem';
    if (kind !== 'folder') return undefined;
    if (folderPath.split('/').length >= MAX_DEPTH) return 'too-deep';
    if (identity === undefined) return undefined;
    // Damage can put a folder inside itself.
    if (identity === this.files.root.identity || this.visited.has(identity)) return 'unreadable';
    this.visited.add(identity);
    return undefined;
  }

  private async readTarget(link: Item, folderPath: string): Promise<boolean> {
    link.target = await this.orProblem(childPath(folderPath, link.name), () => this.files.readLink(link));
    return link.target !== undefined;
  }

  /** A lost+found that only root may enter counts as empty. */
  private async holdsAnything(folder: Entry): Promise<boolean> {
    try {
      return (await this.files.list(folder)).entries.length > 0;
    } catch (error) {
      return errnoOf(error) !== 'EACCES';
    }
  }

  private async orProblem<Result>(path: string, read: () => Promise<Result> | Result): Promise<Result | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!errnoOf(error)) throw error;
      this.problems.push({ path, kind: 'unreadable' });
      return undefined;
    }
  }
}

/** Each item of a tree with its path, every folder before what it holds. */
export function* walk(items: Item[], folderPath = ''): Generator<{ item: Item; path: string }> {
  for (const item of items) {
    const path = childPath(folderPath, item.name);
    yield { item, path };
    if (item.children) yield* walk(item.children, path);
  }
}

export interface Totals {
  /** Links count as files. */
  files: number;
  folders: number;
  bytes: number;
}

/** Counts what a tree holds. */
export function totalsOf(items: Item[], totals: Totals = { files: 0, folders: 0, bytes: 0 }): Totals {
  for (const { kind, size, children = [] } of items) {
    totals[kind === 'folder' ? 'folders' : 'files']++;
    if (kind === 'file') totals.bytes += size;
    totalsOf(children, totals);
  }
  return totals;
}
