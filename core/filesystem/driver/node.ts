import type { Chain } from './chain';

export const READ_ONLY = 0x01;
export const DIRECTORY = 0x10;
export const ARCHIVE = 0x20;

/** A file's name, and how many 32-byte directory entries it takes. */
export interface Naming {
  name: string;
  entryCount: number;
  /** FAT: the eleven bytes of the 8.3 name, and the bits that say which part of it is shown in small letters. */
  shortName?: string;
  caseBits?: number;
  /** exFAT: other systems' entries that follow the name. */
  extra?: Buffer;
}

/** A file or directory. Times are in milliseconds since 1970. */
export interface Node {
  naming: Naming;
  /** The name that programs see, where the stored one cannot be in a path or is another entry's too. */
  standIn?: string;
  /** Absent for the root, and once it has been removed. */
  parent?: Node;
  /** The index of its first entry in its parent directory. */
  entryIndex: number;
  attributes: number;
  /** The first cluster, as it was read from the disk. Once `chain` is loaded, use `chain.first` instead. */
  first: number;
  /** exFAT: the clusters follow each other and the table says nothing about them. */
  contiguous: boolean;
  size: number;
  /** Bytes from here to `size` read as zeros. */
  validSize: number;
  created: number;
  modified: number;
  accessed: number;
  chain?: Chain;
  /** Whether the directory begins with FAT's `.` and `..`, as a damaged one may not. Set when it is first listed. */
  hasHead?: boolean;
  /** Its name or place has changed since it was stored. */
  renamed?: boolean;
  removed?: boolean;
  /** Data is on its way into clusters beyond `size`. */
  writing?: boolean;
  /** The number that the kernel knows it by. */
  inode?: number;
}

/** Whether the node has the directory attribute. */
export const isDirectory = (node: Pick<Node, 'attributes'>): boolean => (node.attributes & DIRECTORY) !== 0;

/** A node with no name, parent or clusters, with all of its times set to `time`. */
export const blankNode = (attributes: number, time: number): Node => ({
  naming: { name: '', entryCount: 0 },
  entryIndex: 0,
  attributes,
  first: 0,
  contiguous: false,
  size: 0,
  validSize: 0,
  created: time,
  modified: time,
  accessed: time,
  // With every field from the start, all nodes have one shape, which V8 is several times faster with.
  standIn: undefined,
  parent: undefined,
  chain: undefined,
  hasHead: undefined,
  renamed: undefined,
  removed: undefined,
  writing: undefined,
  inode: undefined,
});
