// Finding a volume's files by their paths, as the kernel would in a mount.
import { posix } from 'node:path';
import { systemError, type Entry, type FileReader, type Place } from './entries';
import { nameKey, type WritableFilesystem } from './fit';

const MOST_LINKS = 40;

/** The names on the way to a path in a volume. `..` cannot lead above the volume's top. */
export const namesIn = (path: string): string[] => posix.resolve('/', path).split('/').filter(Boolean);

/** Where a path leads: a name in a folder, and what has that name if anything does. The top has no place. */
export interface Found {
  place?: Place;
  entry?: Entry;
}

/** Looks paths up. It remembers each folder's listing, so it is not to be used after the files have changed. */
export class PathFinder {
  private readonly listings = new WeakMap<Entry, Map<string, Entry>>();

  constructor(
    readonly files: FileReader,
    readonly filesystem: WritableFilesystem,
  ) {}

  /** What a folder holds. Throws ENOTDIR, or EIO if it is damaged. */
  async entriesOf(folder: Entry): Promise<Map<string, Entry>> {
    if (folder.kind !== 'folder') throw systemError('ENOTDIR');
    let entries = this.listings.get(folder);
    if (!entries) {
      const listing = await this.files.list(folder);
      if (listing.incomplete) throw systemError('EIO');
      entries = new Map(listing.entries.map((entry) => [nameKey(this.filesystem, entry.name), entry]));
      this.listings.set(folder, entries);
    }
    return entries;
  }

  /**
   * Follows a path. A link's absolute target counts from the volume's top, so none leads out of it. Throws ENOENT for a
   * missing folder, ENOTDIR and ELOOP.
   */
  async find(path: string, { followsLastLink = true } = {}): Promise<Found> {
    const names = namesIn(path);
    const line: Found[] = [{ entry: this.files.root }];
    let links = 0;
    for (let name = names.shift(); name !== undefined; name = names.shift()) {
      const folder = line.at(-1)!.entry;
      if (!folder) throw systemError('ENOENT');
      if (name === '..' && line.length > 1) line.pop();
      if (['', '.', '..'].includes(name)) continue;
      const entry = (await this.entriesOf(folder)).get(nameKey(this.filesystem, name));
      if (entry?.kind !== 'link' || (names.length === 0 && !followsLastLink)) {
        line.push({ place: { folder, name }, entry });
        continue;
      }
      links++;
      if (links > MOST_LINKS) throw systemError('ELOOP');
      const target = await this.files.readLink(entry);
      if (target.startsWith('/')) line.length = 1;
      names.unshift(...target.split('/'));
    }
    return line.at(-1)!;
  }

  /** What is at a path. Throws ENOENT if there is nothing, EIO if it cannot be read, and as `find` does. */
  async require(path: string): Promise<Entry> {
    const { entry } = await this.find(path);
    if (!entry) throw systemError('ENOENT');
    if (entry.kind === 'unreadable') throw systemError('EIO');
    return entry;
  }
}
