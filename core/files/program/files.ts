// The files of ext and NTFS, through the programs in native/files.
import { escapeBytes, unescapeBytes } from '../../base/escaped-bytes';
import type { BlockDevice } from '../../filesystem/block-device';
import type { BackupSuperblock } from '../../filesystem/ext/superblock';
import { actingUser } from '../../os/accounts';
import type { Attributes, Entry, EntryKind, FileEditor, Listing, NewFile, OpenFile, Place, Space } from '../entries';
import { readExtents, writeExtents, type FileExtent } from '../extents';
import { Connection, type FilesProgram } from './connection';
import type { Field, Incoming } from './wire';

/** In the order of `Kind` in native/files/filesystem.h. */
const KINDS: EntryKind[] = ['file', 'folder', 'link', 'special', 'unreadable'];
const EXT_JOURNAL_INODE = 8;
const NO_BYTES = Buffer.alloc(0);

export interface ProgramOptions {
  writable?: boolean;
  signal?: AbortSignal;
  /** For ext whose primary superblock is damaged. */
  superblock?: BackupSuperblock;
}

interface StoredEntry extends Entry {
  /** Where the file starts on the device if all of it lies together, and otherwise 0. */
  diskOffset?: number;
}

const idOf = (entry: Entry): number => entry.handle as number;
const placeFields = ({ folder, name }: Place): Field[] => [idOf(folder), unescapeBytes(name)];

function takeEntry(answer: Incoming, hasOwners: boolean): StoredEntry {
  const ownersOf = (value: number): number | undefined => (hasOwners ? value : undefined);
  const name = escapeBytes(answer.bytes());
  const handle = answer.number();
  const kind = KINDS[answer.number()];
  const size = answer.number();
  const links = answer.number();
  const identity = kind === 'folder' || links > 1 ? String(handle) : undefined;
  const changed = answer.number();
  const modified = answer.number();
  const mode = ownersOf(answer.number());
  const owner = ownersOf(answer.number());
  const group = ownersOf(answer.number());
  return { name, kind, size, modified, changed, identity, handle, mode, owner, group, diskOffset: answer.number() };
}

function takeExtents(answer: Incoming): FileExtent[] | undefined {
  if (answer.number() === 0) return undefined;
  const extents: FileExtent[] = [];
  while (answer.hasMore) {
    extents.push({ fileOffset: answer.number(), diskOffset: answer.number(), size: answer.number() });
  }
  return extents;
}

/** An ext or NTFS filesystem. Disposing of it without `close` loses the changes. */
export class ProgramFiles implements FileEditor {
  private readonly user = actingUser();

  private constructor(
    private readonly connection: Connection,
    private readonly device: BlockDevice,
    private readonly isExt: boolean,
    /** The program says where a file's bytes lie, and they are moved here, which is quicker than passing through it. */
    private readonly hasExtents: boolean,
    readonly root: Entry,
  ) {}

  /** Starts the program. Throws an errno if it cannot open the filesystem, or 'program-failed'. */
  static async open(program: FilesProgram, device: BlockDevice, options: ProgramOptions): Promise<ProgramFiles> {
    const { writable = false, signal, superblock } = options;
    const connection = new Connection(program, device, signal);
    try {
      const place = [superblock?.block ?? 0, superblock?.blockBytes ?? 0];
      const answer = await connection.call('open', device.size, Number(writable), ...place);
      const isExt = program === 'coffer-ext';
      return new ProgramFiles(connection, device, isExt, answer.number() !== 0, takeEntry(answer, isExt));
    } catch (error) {
      await connection[Symbol.asyncDispose]();
      throw error;
    }
  }

  async list(folder: Entry): Promise<Listing> {
    const answer = await this.connection.call('list', idOf(folder));
    const listing: Listing = { entries: [], incomplete: answer.number() !== 0 };
    while (answer.hasMore) listing.entries.push(takeEntry(answer, this.isExt));
    return listing;
  }

  open(file: StoredEntry): OpenFile {
    const { size, modified, diskOffset } = file;
    const read = (into: Buffer, offset: number): Promise<number> | number => {
      const length = Math.max(Math.min(into.length, size - offset), 0);
      if (length === 0) return 0;
      if (!diskOffset) return this.readPart(file, into.subarray(0, length), offset).then(() => length);
      this.device.read(into.subarray(0, length), diskOffset + offset);
      return length;
    };
    return { size, modified, read };
  }

  /** ext's journal, which is a file that no folder lists. */
  openJournal(): OpenFile {
    return this.open({ name: '', kind: 'file', size: Infinity, modified: 0, handle: EXT_JOURNAL_INODE });
  }

  async readLink(link: Entry): Promise<string> {
    return escapeBytes((await this.connection.call('readLink', idOf(link))).bytes());
  }

  async space(): Promise<Space> {
    const answer = await this.connection.call('space');
    return {
      blockBytes: answer.number(),
      freeBytes: answer.number(),
      freeFiles: answer.number(),
      bytesPerFile: answer.number(),
    };
  }

  async createFolder(place: Place, attributes: Attributes): Promise<Entry> {
    // A new ext filesystem has this folder already.
    if (place.name === 'lost+found') {
      const existing = (await this.list(place.folder)).entries.find(({ name }) => name === place.name);
      if (existing) return existing;
    }
    return this.create(place, 'folder', attributes, NO_BYTES);
  }

  createFile(place: Place, attributes: Attributes): NewFile {
    let file: Entry | undefined;
    const append = async (bytes: Buffer): Promise<void> => {
      if (!file) file = await this.create(place, 'file', attributes, bytes);
      else if (bytes.length > 0) await this.append(file, bytes);
    };
    return {
      append,
      finish: (bytes) => append(bytes).then(() => file!),
      discard: () => file && this.remove(file, place.folder),
    };
  }

  createLink(place: Place, target: string, attributes: Attributes): Promise<Entry> {
    return this.create(place, 'link', attributes, unescapeBytes(target));
  }

  async createHardLink(place: Place, file: Entry): Promise<boolean> {
    await this.connection.call('link', idOf(file), ...placeFields(place));
    return true;
  }

  async setAttributes(entry: Entry, attributes: Attributes): Promise<void> {
    await this.connection.call('setAttributes', idOf(entry), ...this.attributeFields(entry.kind, attributes));
  }

  async move(entry: Entry, from: Entry, to: Place): Promise<Entry> {
    const { name } = entry;
    await this.connection.call('move', idOf(entry), ...placeFields({ folder: from, name }), ...placeFields(to));
    return { ...entry, name: to.name };
  }

  async remove(entry: Entry, from: Entry): Promise<void> {
    await this.connection.call('remove', idOf(entry), ...placeFields({ folder: from, name: entry.name }));
  }

  async close(): Promise<void> {
    await this.connection.call('close');
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.connection[Symbol.asyncDispose]();
  }

  private attributeFields(kind: EntryKind, { modified, mode, owner, group }: Attributes): Field[] {
    const usualMode = kind === 'file' ? 0o644 : 0o755;
    return [modified, mode ?? usualMode, owner ?? this.user.uid, group ?? this.user.gid];
  }

  private async create(place: Place, kind: EntryKind, attributes: Attributes, contents: Buffer): Promise<Entry> {
    const isMovedHere = kind === 'file' && this.hasExtents && contents.length > 0;
    const fields = [...placeFields(place), KINDS.indexOf(kind), ...this.attributeFields(kind, attributes)];
    const answer = await this.connection.call(
      'create',
      ...fields,
      ...(isMovedHere ? [NO_BYTES, contents.length] : [contents, 0]),
    );
    const handle = answer.number();
    if (isMovedHere) writeExtents(this.device, takeExtents(answer)!, contents);
    return { name: place.name, kind, size: contents.length, modified: attributes.modified, handle };
  }

  private async append(file: Entry, bytes: Buffer): Promise<void> {
    if (this.hasExtents) {
      writeExtents(this.device, takeExtents(await this.connection.call('extend', idOf(file), bytes.length))!, bytes);
    } else {
      await this.connection.call('append', idOf(file), bytes);
    }
    file.size += bytes.length;
  }

  private async readPart(file: Entry, into: Buffer, offset: number): Promise<void> {
    const range = [idOf(file), offset, into.length];
    const extents = this.hasExtents && takeExtents(await this.connection.call('locate', ...range));
    if (extents) readExtents(this.device, extents, into, offset);
    else (await this.connection.call('read', ...range)).bytes().copy(into);
  }
}
