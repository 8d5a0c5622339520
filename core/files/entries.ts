// The files in a volume or in a folder of this computer, behind one interface, so that one piece of code can copy
// between any two. Failures are errors with an errno `code`. Names hold bytes that are not UTF-8 as escaped-bytes.ts
// describes.

/** 'special' is a pipe, a socket or a device. 'unreadable' has a name, and nothing else that can be read. */
export type EntryKind = 'file' | 'folder' | 'link' | 'special' | 'unreadable';

export interface Attributes {
  /** In milliseconds since 1970. */
  modified: number;
  /** Only Linux's own filesystems have these three. */
  mode?: number;
  owner?: number;
  group?: number;
}

export interface Entry extends Attributes {
  name: string;
  kind: EntryKind;
  size: number;
  /** When the entry was last changed in any way, which no program can set back. FAT and exFAT do not record it. */
  changed?: number;
  /** The same for all names of one file or folder. A file that is known to have only one name has none. */
  identity?: string;
  /** What the filesystem that made the entry knows it by. */
  handle: unknown;
}

export interface Listing {
  entries: Entry[];
  /** Part of the folder is damaged, so entries may be missing. */
  incomplete?: boolean;
}

export interface OpenFile {
  /** The size and time as of the opening, which in a folder that is in use may differ from the listing's. */
  size: number;
  modified: number;
  /** Returns how many bytes it has read, which is fewer than `into` holds only at the file's end. */
  read(into: Buffer, offset: number): Promise<number> | number;
  close?(): void;
}

export interface FileReader extends AsyncDisposable {
  root: Entry;
  list(folder: Entry): Promise<Listing> | Listing;
  open(file: Entry): OpenFile;
  readLink(link: Entry): Promise<string> | string;
}

/** A file that is being written. */
export interface NewFile {
  /** Every piece but the last must be a whole number of MiB. */
  append(bytes: Buffer): Promise<void> | void;
  /** Appends the last piece, and returns the finished file. */
  finish(bytes: Buffer): Promise<Entry> | Entry;
  /** Removes what has been written. */
  discard(): Promise<void> | void;
}

/** A name in a folder. */
export interface Place {
  folder: Entry;
  name: string;
}

/** The caller makes sure that a name is free. */
export interface FileWriter {
  createFolder(place: Place, attributes: Attributes): Promise<Entry> | Entry;
  createFile(place: Place, attributes: Attributes): NewFile;
  createLink(place: Place, target: string, attributes: Attributes): Promise<unknown> | unknown;
  /** Gives a file another name. Returns false if this filesystem cannot, and the caller then makes a copy. */
  createHardLink(place: Place, file: Entry): Promise<boolean> | boolean;
  setAttributes(entry: Entry, attributes: Attributes): Promise<void> | void;
  /** Whether this failure concerns only the one entry, so that others can still be written. */
  canGoOnAfter?(error: unknown): boolean;
}

export interface Space {
  blockBytes: number;
  freeBytes: number;
  freeFiles: number;
  /** How much the filesystem has to grow to hold one more file. It is 0 where that number has no limit. */
  bytesPerFile: number;
}

/** The files of a volume, open for changing. After a failure, all changes have to be discarded. */
export interface FileEditor extends FileReader, FileWriter {
  space(): Promise<Space> | Space;
  /** Returns the entry at its new place. */
  move(entry: Entry, from: Entry, to: Place): Promise<Entry>;
  /** A folder must be empty. */
  remove(entry: Entry, from: Entry): Promise<void>;
  /** Writes all changes to the device. No call may follow. */
  close(): Promise<void>;
}

/** Makes an error like those of node:fs. */
export const systemError = (code: string, message = code): Error => Object.assign(new Error(message), { code });

/** Joins a path inside a volume, which has no leading slash, and a name. */
export const childPath = (folder: string, name: string): string => (folder ? `${folder}/${name}` : name);
