// Copying a tree of files from one filesystem to another.
import { crc32 } from 'node:zlib';
import { childPath, type Entry, type FileReader, type FileWriter, type OpenFile, type Place } from './entries';
import { forEachTogether, type Pace } from './pacing';
import { bufferFor, forEachPiece, isReadFailure, Salvage, SMALL_FILE_BYTES } from './pieces';
import type { FileProblem } from './problems';
import type { Item } from './scan';

/** Each file counts as this much more work than its bytes, so that progress keeps moving among tiny ones. */
export const WORK_PER_FILE = 4096;

/** An item, with what became of it. */
export interface CopiedItem extends Item {
  children?: CopiedItem[];
  /** The name to give it, where its own will not do. */
  newName?: string;
  isCopied?: boolean;
  /** The CRC-32 of what was written to a file. Its `size` is updated to match. */
  checksum?: number;
}

/** Drops the items that were not copied from a tree, and returns the rest. */
export function copiedOf(items: CopiedItem[]): CopiedItem[] {
  const copied = items.filter(({ isCopied }) => isCopied);
  for (const item of copied) if (item.children) item.children = copiedOf(item.children);
  return copied;
}

export interface CopyOptions {
  pace: Pace;
  problems: FileProblem[];
  /** If it is given, what can be read of a damaged file is saved under the name that it returns. */
  nameForSalvage?(place: Place): string;
  /** Record each file's checksum, for `verifyCopy`. */
  checksums?: boolean;
}

/** Tells a failure of the source from one of the destination. */
class Unreadable extends Error {}

function asUnreadable(error: unknown): never {
  throw isReadFailure(error) ? new Unreadable('unreadable', { cause: error }) : error;
}

/** Whether an item is copied together with others. Names of one file are copied in turn, so that they can be linked. */
export const isSmallFile = ({ kind, size, identity }: Item): boolean =>
  kind === 'file' && size <= SMALL_FILE_BYTES && identity === undefined;

/** Copies items. One that cannot be read goes into `problems`, and a failure of the destination is thrown. */
export class Copier {
  /** The first copy of each file that has several names. */
  private readonly firstCopies = new Map<string, { item: CopiedItem; copy: Entry }>();

  constructor(
    private readonly from: FileReader,
    private readonly to: FileWriter,
    private readonly options: CopyOptions,
  ) {}

  /** Copies `items`, which the source has at `path`, into `folder`. */
  async copyInto(folder: Entry, items: CopiedItem[], path: string): Promise<void> {
    const copy = (item: CopiedItem): Promise<void> => this.copyOne(folder, item, childPath(path, item.name));
    await forEachTogether(items.filter(isSmallFile), copy);
    for (const item of items) if (!isSmallFile(item)) await copy(item);
  }

  private async copyOne(folder: Entry, item: CopiedItem, path: string): Promise<void> {
    const place = { folder, name: item.newName ?? item.name };
    try {
      if (item.kind === 'folder') await this.copyFolder(place, item, path);
      else if (item.kind === 'link') await this.to.createLink(place, item.target!, item);
      else if (!(await this.linkToFirstCopy(place, item))) await this.copyFile(place, item);
      item.isCopied = true;
    } catch (error) {
      if (error instanceof Unreadable) {
        const name = this.options.nameForSalvage?.(place);
        const isSalvaged = name !== undefined && (await this.salvage({ folder, name }, item));
        this.options.problems.push({ path, kind: isSalvaged ? 'partly-saved' : 'unreadable' });
      } else if (this.to.canGoOnAfter?.(error)) {
        this.options.problems.push({ path, kind: 'not-written' });
      } else {
        throw error;
      }
    }
    await this.options.pace.advance(WORK_PER_FILE);
  }

  private async copyFolder(place: Place, item: CopiedItem, path: string): Promise<void> {
    const folder = await this.to.createFolder(place, item);
    await this.copyInto(folder, item.children!, path);
    await this.to.setAttributes(folder, item);
  }

  private async linkToFirstCopy(place: Place, item: CopiedItem): Promise<boolean> {
    const first = item.identity === undefined ? undefined : this.firstCopies.get(item.identity);
    if (!first || !(await this.to.createHardLink(place, first.copy))) return false;
    item.size = first.item.size;
    item.checksum = first.item.checksum;
    await this.options.pace.advance(item.size);
    return true;
  }

  private openSource(item: Item): OpenFile {
    try {
      return this.from.open(item);
    } catch (error) {
      return asUnreadable(error);
    }
  }

  private async copyFile(place: Place, item: CopiedItem): Promise<void> {
    const source = this.openSource(item);
    const read = async (into: Buffer, offset: number): Promise<number> => {
      try {
        return await source.read(into, offset);
      } catch (error) {
        return asUnreadable(error);
      }
    };
    try {
      item.modified = source.modified;
      const copy = await this.write(place, item, { size: source.size, read });
      if (item.identity !== undefined) this.firstCopies.set(item.identity, { item, copy });
    } finally {
      source.close?.();
    }
  }

  private async write(place: Place, item: CopiedItem, source: Pick<OpenFile, 'size' | 'read'>): Promise<Entry> {
    const file = this.to.createFile(place, item);
    let copy: Entry | undefined;
    let size = 0;
    let checksum = 0;
    try {
      await forEachPiece(source, bufferFor(source.size), async (piece, isLast) => {
        size += piece.length;
        if (this.options.checksums && piece.length > 0) checksum = crc32(piece, checksum);
        // Cancelling comes before the write, so that it never meets a file that is finished.
        await this.options.pace.advance(piece.length);
        if (isLast) copy = await file.finish(piece);
        else await file.append(piece);
      });
    } catch (error) {
      await Promise.allSettled([Promise.resolve().then(file.discard)]);
      throw error;
    }
    item.size = size;
    item.checksum = checksum;
    return copy!;
  }

  /** Returns whether anything of the file could be saved. */
  private async salvage(place: Place, item: CopiedItem): Promise<boolean> {
    const salvage = new Salvage(this.from.open(item));
    const read = async (into: Buffer, offset: number): Promise<number> => {
      const count = await salvage.read(into, offset);
      const isLast = count < into.length || offset + count === item.size;
      if (isLast && salvage.savedBytes === 0) throw new Unreadable();
      return count;
    };
    try {
      await this.write(place, { ...item }, { size: item.size, read });
      return true;
    } catch (error) {
      if (error instanceof Unreadable || this.to.canGoOnAfter?.(error)) return false;
      throw error;
    }
  }
}
