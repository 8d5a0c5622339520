import type { Run } from '../geometry';
import type { FreeMap } from './free-map';
import type { Naming, Node } from './node';

/** Where a node's data lies, as its entry will say. */
export interface Allocation {
  first: number;
  contiguous: boolean;
}

/** The limits and operations in which FAT and exFAT differ. The rest of the built-in driver is common to both. */
export interface Dialect {
  maxFileBytes: number;
  maxDirectoryBytes: number;
  /**
   * Among this many of a directory's first entries, a file's entries are kept within one sector. That leaves gaps, so
   * the later ones are packed.
   */
  alignedEntries: number;
  timeStep: number;
  /** True for exFAT, where a file may have no chain in the table or an unwritten end, and directories have a size. */
  extended: boolean;
  /** The first byte of an entry that is not in use. */
  deletedMark: number;
  upcase: Uint16Array;
  isEntryFree(firstByte: number): boolean;
  /** Returns the files and directories that a directory lists. `bytes` must not include the end marker. */
  decode(bytes: Buffer): Node[];
  /** The node's last directory entries, including at least those that have changed. */
  encode(node: Node, allocation: Allocation): Buffer;
  /** Returns FAT's 8.3 name, by which the file can also be found. exFAT has none. */
  aliasOf(naming: Naming): string | undefined;
  nameFor(name: string, previous: Naming, isTaken: (name: string) => boolean): Naming;
  /** The entries with which a directory begins. `parentFirst` is 0 for the root. */
  directoryHead(node: Node, first: number, parentFirst: number): Buffer;
  /** Whether this entry is in use and makes sense only together with others. */
  isPartOfEntry(entry: Buffer): boolean;
  /** Corrects what a directory repeats from elsewhere: FAT's `..`, exFAT's checksums. The root has no `parentFirst`. */
  mendDirectory(bytes: Buffer, nodes: Node[], parentFirst?: number): void;
  /** exFAT's bitmap and up-case table, which own clusters but are listed in no directory. */
  systemFiles: Node[];
  loadFreeMap(): FreeMap;
  storeTaken(runs: Run[]): void;
  storeFreed(runs: Run[]): void;
  wasDirty: boolean;
  /** Writes the dirty flag. Pass `map` only when all changes are stored: it updates the summary of free space. */
  storeState(dirty: boolean, map?: FreeMap): void;
}
