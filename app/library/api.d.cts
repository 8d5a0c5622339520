// The library's public types. docs/library.md describes them, and main.ts is checked against them.
import type { Readable, Writable } from 'node:stream';

export interface Credentials {
  /** A string cannot be wiped from memory. Bytes can, as soon as the call has resolved. */
  password?: string | Uint8Array;
  pim?: number;
  /** The paths of keyfiles, or of folders of them. */
  keyfiles?: string[];
}

export interface OpenOptions extends Credentials {
  /** Never write to the volume. Other readers can then have it open too. */
  readOnly?: boolean;
}

export interface CreateOptions extends Credentials {
  /** The size of the container in bytes. */
  size: number;
  /** FAT up to 4 GiB, and exFAT above, when absent. */
  filesystem?: 'fat' | 'exfat' | 'ntfs' | 'ext4' | 'none';
  /** A name that `coffer --help` lists for --encryption. AES when absent. */
  encryption?: string;
}

export interface Stats {
  size: number;
  mtime: Date;
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

export interface Dirent extends Pick<Stats, 'isFile' | 'isDirectory' | 'isSymbolicLink'> {
  name: string;
}

/** The decrypted disk, under any filesystem. Positions and lengths need no alignment. */
export interface Disk {
  readonly size: number;
  read(position: number, length: number): Promise<Buffer>;
  /** The bytes are sure to be stored once the volume's `close` has resolved. */
  write(position: number, bytes: Uint8Array): Promise<void>;
}

/** An open volume. Paths count from its top. Each change is on the disk when it resolves, whole or not at all. */
export interface Volume {
  readFile(path: string): Promise<Buffer>;
  readFile(path: string, encoding: BufferEncoding | { encoding: BufferEncoding }): Promise<string>;
  /** A string is written as UTF-8, unless an encoding is named. */
  writeFile(
    path: string,
    data: string | Uint8Array,
    encoding?: BufferEncoding | { encoding: BufferEncoding },
  ): Promise<void>;
  readdir(path?: string): Promise<string[]>;
  readdir(path: string, options: { withFileTypes: true }): Promise<Dirent[]>;
  stat(path: string): Promise<Stats>;
  mkdir(path: string, options?: { recursive?: boolean }): Promise<void>;
  rm(path: string, options?: { recursive?: boolean }): Promise<void>;
  /** `end` is the last byte to read. */
  createReadStream(path: string, options?: { start?: number; end?: number }): Readable;
  /** The file appears when the stream has finished. Other changes wait until then. */
  createWriteStream(path: string): Writable;
  readonly disk: Disk;
  /** Waits for the calls that are under way, wipes the keys and lets go of the container. */
  close(): Promise<void>;
}

/** Opens a container or a device. Rejects with the code 'no-header-matched' if the credentials open nothing. */
export function openVolume(path: string, options: OpenOptions): Promise<Volume>;

/** Creates a container. Rejects with the code 'file-exists' if there is a file at `path`. */
export function createVolume(path: string, options: CreateOptions): Promise<void>;
