// File operations that Node lacks. Failures are errors with an errno `code`.
import { bound } from './load';

interface FilesAddon {
  /** Grows a file to `end`, with the blocks from `start` on set aside where the filesystem can. */
  reserveSpace(fd: number, start: number, end: number): Promise<void>;
  /** Returns the offset of the file's first hole, or the file's size if it has none, or -1 on failure. */
  firstHole(fd: number): number;
  /** Frees a range of the file, which then reads as zeros. Returns false if that fails or is not supported. */
  punchHole(fd: number, start: number, size: number): boolean;
  /**
   * Whether anyone has the file open for writing, or with `anyOpen` whether anyone else has it open at all.
   * Undefined where the kernel cannot say: for a device, a network share, or another user's file.
   */
  leaseConflict(fd: number, anyOpen: boolean): boolean | undefined;
  /** A private file in `folder` that has no name yet. Undefined where the filesystem cannot make one. */
  openUnnamedFile(folder: string): number | undefined;
  /** Gives a name to a file from `openUnnamedFile`. Throws EEXIST if the name is taken. */
  linkOpenFile(fd: number, path: string): void;
  /** One read that may wait for ever. Unlike those of node:fs, it does not keep this process from ending. */
  readOnThread(fd: number, into: Uint8Array): Promise<number>;
  /** Makes the next read of this range come from the disk. */
  dropCache(fd: number, start: number, size: number): void;
  /** For a file that is still empty: has Btrfs overwrite it in place, which needs no free space. */
  disableCopyOnWrite(fd: number): void;
  /** A file with no name, which goes when it is closed. */
  memoryFile(): number;
  /** Decodes bytes in a DOS or Windows code page. Returns undefined if the system does not know the code page. */
  decodeCodePage(codePage: number, bytes: Uint8Array): string | undefined;
}

export const {
  reserveSpace,
  firstHole,
  punchHole,
  leaseConflict,
  openUnnamedFile,
  linkOpenFile,
  readOnThread,
  dropCache,
  disableCopyOnWrite,
  memoryFile,
  decodeCodePage,
} = bound<FilesAddon>();
