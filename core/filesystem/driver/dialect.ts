import type { Run } from '../geometry';
import type { FreeMap } from './free-map';
import type { Naming, Node } from './node';

/** Where a node's data lies, as its entry will say. */
export interface Allocation {
  first: number;
  contiguous: boolean;
}

/** All that FAT and exFAT do differently. */
export interface Dialect {
  maxFileBytes: number;
  maxDirectoryBytes: number;
  timeStep: number;
  /** Whether files may go without a chain and have an unwritten end, and directories record their size. */
  extended: boolean;
  /** The first byte of an entry that is not in use. */
  deletedMark: number;
  upcase: Uint16Array;
  isEntryFree(firstByte: number): boolean;
  /** `bytes` stop short of the end marker. */
  decode(bytes: Buffer): Node[];
  /** The node's last directory entries, including at least those that have changed. */
  encode(node: Node, allocation: Allocation): Buffer;
  /** Another name that finds the entry. */
  aliasOf(naming: Naming): string | undefined;
  nameFor(name: string, previous: Naming, isTaken: (name: string) => boolean): Naming;
  /** The entries with which a directory begins. `parentFirst` is 0 for the root. */
  directoryHead(node: Node, first: number, parentFirst: number): Buffer;
  /** Whether this entry is in use and makes sense only together with others. */
  isPartOfEntry(entry: Buffer): boolean;
  /** Corrects what a directory repeats from elsewhere: FAT's `..`, exFAT's checksums. The root has no `parentFirst`. */
  mendDirectory(bytes: Buffer, nodes: Node[], parentFirst?: number): void;
  /** They own clusters, but are in no listing. */
  systemFiles: Node[];
  loadFreeMap(): FreeMap;
  storeTaken(runs: Run[]): void;
  storeFreed(runs: Run[]): void;
  wasDirty: boolean;
  /** With `map`, the filesystem is at rest and its summary of free space is brought up to date. */
  storeState(dirty: boolean, map?: FreeMap): void;
}
