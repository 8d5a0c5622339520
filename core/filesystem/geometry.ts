/** The number of the first cluster; 0 and 1 name nothing. */
export const FIRST_CLUSTER = 2;
/** The size of a directory entry. */
export const ENTRY_BYTES = 32;

/** Where the parts of a FAT or exFAT filesystem lie. Offsets and sizes are bytes. */
export interface Geometry {
  sectorSize: number;
  totalBytes: number;
  /** The width of an entry in the allocation table. FAT32 keeps its 28 bits in 32. */
  tableBits: 12 | 16 | 28 | 32;
  tableOffset: number;
  tableBytes: number;
  tableCount: number;
  /** The one copy of the table that is in use, when they are not kept alike. */
  activeTable?: number;
  heapOffset: number;
  clusterBytes: number;
  clusterCount: number;
  /** 0 on FAT12 and FAT16, whose root is the `rootBytes` after the tables. */
  rootCluster: number;
  rootBytes: number;
}

/** Consecutive clusters. */
export interface Run {
  first: number;
  count: number;
}

/** The offset of a cluster on the device, in bytes. */
export const clusterOffset = (geometry: Geometry, cluster: number): number =>
  geometry.heapOffset + (cluster - FIRST_CLUSTER) * geometry.clusterBytes;

/** Whether the filesystem has a cluster with this number. */
export const isCluster = (geometry: Geometry, cluster: number): boolean =>
  cluster >= FIRST_CLUSTER && cluster < FIRST_CLUSTER + geometry.clusterCount;

/** The offset of the root directory of FAT12 and FAT16, which follows the allocation tables. */
export const fixedRootOffset = (geometry: Geometry): number =>
  geometry.tableOffset + geometry.tableCount * geometry.tableBytes;

/** The size of one entry of the allocation table. It is 1.5 for FAT12. */
export const tableEntryBytes = (bits: Geometry['tableBits']): number => (bits === 28 ? 4 : bits / 8);

/** The least size of an allocation table for this many clusters. */
export const tableBytesFor = (bits: Geometry['tableBits'], clusterCount: number): number =>
  Math.ceil((clusterCount + FIRST_CLUSTER) * tableEntryBytes(bits));

/** The same clusters in order, in as few runs as hold them. */
export function joinRuns(runs: Run[]): Run[] {
  const joined: Run[] = [];
  for (const { first, count } of runs.toSorted((one, other) => one.first - other.first)) {
    const last = joined.at(-1);
    if (last && last.first + last.count === first) last.count += count;
    else joined.push({ first, count });
  }
  return joined;
}
