import { bound } from './load';

interface FilesAddon {
  /** Grows a file to `end`, with the blocks from `start` on set aside where the filesystem can. */
  reserveSpace(fd: number, start: number, end: number): Promise<void>;
  /** The file's size if it has none. */
  firstHole(fd: number): number;
  /** False where the filesystem cannot. */
  punchHole(fd: number, start: number, size: number): boolean;
  /** Sees every user's descriptors and mappings, but only for a regular file of one's own or as root. */
  isOpenElsewhere(fd: number): boolean;
  /** A file with no name, which goes when it is closed. */
  memoryFile(): number;
  /** Undefined for a code page that the system does not know. */
  decodeCodePage(codePage: number, bytes: Uint8Array): string | undefined;
}

export const { reserveSpace, firstHole, punchHole, isOpenElsewhere, memoryFile, decodeCodePage } = bound<FilesAddon>();
