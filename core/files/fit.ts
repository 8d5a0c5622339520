// Which filesystems can hold a tree of files, and how much room it takes in them.
import { hasEscapedBytes } from '../base/escaped-bytes';
import { GIB, KIB, MIB } from '../filesystem/bytes';
import { ENTRY_BYTES } from '../filesystem/geometry';
import type { FilesystemName } from '../filesystem/kinds';
import { standardUpcase, toUpcase } from '../filesystem/upcase';
import { OVERHEAD_BYTES, roundUp } from '../format/layout';
import { childPath } from './entries';
import type { FileProblem } from './problems';
import { totalsOf, type Item } from './scan';

/** The filesystems into which Coffer can put files without mounting them. */
export const WRITABLE_FILESYSTEMS = [
  'exfat',
  'fat',
  'ntfs',
  'ext4',
  'ext3',
  'ext2',
] as const satisfies FilesystemName[];
export type WritableFilesystem = (typeof WRITABLE_FILESYSTEMS)[number];

/** The filesystem that the kernel calls `type`, if it is one of those. */
export const filesystemOf = (type: string | undefined): WritableFilesystem | undefined =>
  WRITABLE_FILESYSTEMS.find((name) => name === (type === 'vfat' ? 'fat' : type));

const FAT_FOLDER_ENTRIES = 65_536;
const FAT_UNITS_IN_ENTRY = 13;
const EXT_NAME_BYTES = 255;
const LARGEST_FILES: Partial<Record<WritableFilesystem, number>> = {
  fat: 4 * GIB - 1,
  ext2: 2000 * GIB,
  ext3: 2000 * GIB,
};
/** Windows forbids these characters, and drops a final dot. */
const UNFIT_FOR_FAT = /["*/:<>?\\|]|[^ -\uffff]|\.$/;
const UPCASE = standardUpcase();

const isFat = (filesystem: WritableFilesystem): boolean => filesystem === 'fat' || filesystem === 'exfat';
const fatEntriesFor = (items: Item[]): number =>
  items.reduce((sum, { name }) => sum + 1 + Math.ceil(name.length / FAT_UNITS_IN_ENTRY), 2);

/** Why `filesystem` cannot hold the item, whatever its neighbours are. Undefined if it can. */
function misfitOf(filesystem: WritableFilesystem, item: Item): FileProblem['kind'] | undefined {
  const { name, kind, size, target = '' } = item;
  if (size > (LARGEST_FILES[filesystem] ?? Infinity)) return 'too-large';
  if (filesystem.startsWith('ext')) {
    return !hasEscapedBytes(name) && Buffer.byteLength(name) > EXT_NAME_BYTES ? 'name-unfit' : undefined;
  }
  if (hasEscapedBytes(name) || (isFat(filesystem) && UNFIT_FOR_FAT.test(name))) return 'name-unfit';
  return kind === 'link' && (isFat(filesystem) || hasEscapedBytes(target)) ? 'link-unfit' : undefined;
}

/** The form in which `filesystem` compares names. */
export const nameKey = (filesystem: WritableFilesystem, name: string): string =>
  isFat(filesystem) ? toUpcase(name, UPCASE) : name;

/** Returns those of a folder's items that `filesystem` can hold, and adds the others to `problems`. */
export function fitting(filesystem: WritableFilesystem, items: Item[], path: string, problems: FileProblem[]): Item[] {
  if (filesystem === 'fat' && fatEntriesFor(items) > FAT_FOLDER_ENTRIES) {
    problems.push({ path, kind: 'folder-too-full' });
  }
  const taken = new Set<string>();
  return items.filter((item) => {
    const key = nameKey(filesystem, item.name);
    let kind = misfitOf(filesystem, item) ?? (taken.has(key) ? 'case-twin' : undefined);
    // ext has a folder of this name.
    if (filesystem.startsWith('ext') && path === '' && key === 'lost+found' && item.kind !== 'folder') {
      kind = 'name-unfit';
    }
    if (kind) problems.push({ path: childPath(path, item.name), kind });
    else taken.add(key);
    return !kind;
  });
}

/** All that `filesystem` cannot hold of a tree. */
export function misfitsIn(
  filesystem: WritableFilesystem,
  items: Item[],
  path = '',
  problems: FileProblem[] = [],
): FileProblem[] {
  fitting(filesystem, items, path, problems);
  for (const { name, children } of items) {
    if (children) misfitsIn(filesystem, children, childPath(path, name), problems);
  }
  return problems;
}

function needsLinux(items: Item[]): boolean {
  return items.some(({ kind, mode = 0, identity, children }) => {
    if (children) return needsLinux(children);
    return kind === 'file' && (identity !== undefined || (mode & 0o100) !== 0);
  });
}

/** exFAT, which every system reads, unless it would lose a name, a link or a program's right to run. */
export function chooseFilesystem(items: Item[]): WritableFilesystem {
  return needsLinux(items) || misfitsIn('exfat', items).length > 0 ? 'ext4' : 'exfat';
}

/** An upper bound for the bytes that a tree takes, with its folders' entries and NTFS's record for each file. */
export function bytesNeeded(filesystem: WritableFilesystem, items: Item[], blockBytes: number): number {
  const perEntry = filesystem === 'ntfs' ? 2 * KIB : 4 * ENTRY_BYTES;
  return items.reduce((sum, { name, size, children }) => {
    const own = children ? blockBytes + bytesNeeded(filesystem, children, blockBytes) : roundUp(size, blockBytes);
    return sum + own + perEntry + 6 * name.length;
  }, 0);
}

/** The size and the settings of a new volume for a tree of files. */
export interface VolumeShape {
  /** The smallest container that is sure to hold them. */
  leastSize: number;
  /** The same with room to grow: a quarter more, and at least 16 MiB. */
  size: number;
  clusterBytes?: number;
  /** How many files ext has to be able to hold. */
  fileCount: number;
}

/** Works out a new volume that holds `items` in `filesystem`. */
export function shapeFor(filesystem: WritableFilesystem, items: Item[]): VolumeShape {
  const { files, folders, bytes } = totalsOf(items);
  const fileCount = 2 * (files + folders);
  // FAT takes larger clusters as it grows. The others get small ones, since a volume's usual size would waste most of
  // the room on many small files.
  const blockBytes = filesystem === 'fat' && bytes > 4 * GIB ? 32 * KIB : 4 * KIB;
  const contents = bytesNeeded(filesystem, items, blockBytes);
  // ext's journal and tables take up to a seventh of a small volume, and a twentieth of a large one.
  const extTables = Math.min(contents / 6, 256 * MIB) + contents / 25 + fileCount * 256 + 8 * MIB;
  const tables = filesystem.startsWith('ext')
    ? extTables
    : Math.min(contents / 10, 70 * MIB) + contents / 100 + 4 * MIB;
  // The top folder of a FAT below 66 MiB has a fixed size, of a 64th of the volume.
  const forTopFolder = filesystem === 'fat' ? Math.min(fatEntriesFor(items) * ENTRY_BYTES * 128, 66 * MIB) : 0;
  const leastSize = roundUp(Math.ceil(Math.max(contents + tables, forTopFolder)) + OVERHEAD_BYTES, MIB);
  const size = roundUp(leastSize + Math.ceil(Math.max(contents / 4, 16 * MIB)), MIB);
  const hasLargeFiles = bytes > fileCount * MIB;
  const usesOwnSize = filesystem === 'fat' || (filesystem === 'exfat' && hasLargeFiles);
  return { leastSize, size, clusterBytes: usesOwnSize ? undefined : blockBytes, fileCount };
}
