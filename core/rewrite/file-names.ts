// Naming the files that bad sectors have hit.
import { debugLog } from '../base/debug-log';
import type { Operation } from '../base/operation';
import { withBadSectorsBlank } from '../filesystem/bad-sectors';
import type { BlockDevice } from '../filesystem/block-device';
import { isDirectory, type Node } from '../filesystem/driver/node';
import { unlessDamaged } from '../filesystem/driver/refusal';
import { Store } from '../filesystem/driver/store';
import { ExtLayout } from '../filesystem/ext/layout';
import { endOf } from '../filesystem/grow/rebuild';
import { FileTable } from '../filesystem/ntfs/file-table';
import { ntfsOwners } from '../filesystem/ntfs/owners';
import { hasBuiltInDriver } from '../filesystem/open';
import { probeFilesystem } from '../filesystem/probe';
import type { Range } from '../filesystem/ranges';
import { runProgram } from '../os/programs';
import { withDeviceFile } from '../volume/device-file';

const EXT_ROOT_INODE = 2;
/** Few enough that debugfs's answer stays within what is kept of a program's output. */
const NUMBERS_AT_ONCE = 1000;

/** Whether any of the offsets, which are in order, lies in the range. */
function anyWithin(offsets: number[], { start, end }: Range): boolean {
  let low = 0;
  let high = offsets.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (offsets[middle] < start) low = middle + 1;
    else high = middle;
  }
  return low < offsets.length && offsets[low] < end;
}

function fatOwners(device: BlockDevice, isWanted: (range: Range) => boolean): string[] {
  const { heap, dialect, root } = new Store(device);
  const paths: string[] = [];
  const visited = new Set<number>();
  const visit = (node: Node, path: string): void => {
    const length = heap.isFixedRoot(node) ? node.size : heap.chainOf(node).length * heap.geometry.clusterBytes;
    const extents = heap.extentsOf(node, 0, length);
    if (extents.some(({ start, size }) => isWanted({ start, end: start + size }))) paths.push(path || '/');
    if (!isDirectory(node) || visited.has(node.first)) return;
    visited.add(node.first);
    const bytes = heap.readAll(node, dialect.maxDirectoryBytes);
    for (const child of dialect.decode(bytes.subarray(0, endOf(bytes)))) {
      unlessDamaged(() => visit(child, `${path}/${child.naming.name}`));
    }
  };
  visit(root, '');
  return paths;
}

/** Runs a debugfs command that prints a line for each number it finds, and returns what follows the numbers. */
async function lookUp(file: string, command: string, numbers: number[], signal?: AbortSignal): Promise<string[]> {
  const distinct = [...new Set(numbers)];
  let answers: string[] = [];
  for (let at = 0; at < distinct.length; at += NUMBERS_AT_ONCE) {
    const request = [command, ...distinct.slice(at, at + NUMBERS_AT_ONCE)].join(' ');
    // With -c, debugfs does without the bitmaps and the checksums, which a bad sector may have hit.
    const stdout = await runProgram('debugfs', ['-c', '-R', request, file], { signal });
    answers = answers.concat([...stdout.matchAll(/^\d+\t(.+)$/gm)].map((match) => match[1]));
  }
  return answers;
}

function extOwners(device: BlockDevice, offsets: number[], operation: Operation): Promise<string[]> {
  const { blockBytes, blockCount } = new ExtLayout(device);
  const blocks = offsets.map((offset) => Math.floor(offset / blockBytes)).filter((block) => block < blockCount);
  return withDeviceFile(device, operation, async (file) => {
    const inodes = (await lookUp(file, 'icheck', blocks, operation.signal)).map(Number).filter(Number.isInteger);
    const named = inodes.filter((inode) => inode !== EXT_ROOT_INODE);
    // debugfs puts two slashes before a name at the top level.
    const paths = (await lookUp(file, 'ncheck', named, operation.signal)).map((path) => path.replace(/^\/+/, '/'));
    return inodes.includes(EXT_ROOT_INODE) ? ['/', ...paths] : paths;
  });
}

async function ownersOf(device: BlockDevice, offsets: number[], operation: Operation): Promise<string[]> {
  const type = probeFilesystem(device);
  const isWanted = (range: Range): boolean => anyWithin(offsets, range);
  if (hasBuiltInDriver(type)) return fatOwners(device, isWanted);
  if (type === 'ntfs') return ntfsOwners(new FileTable(device), isWanted);
  return type?.startsWith('ext') ? extOwners(device, offsets, operation) : [];
}

/**
 * The paths of the files and folders that own the bytes at these offsets, sorted, and each starting with a slash. Free
 * space and the filesystem's own tables have no owner. It only reads, and never throws: what it cannot tell it leaves
 * out.
 */
export async function filesAt(device: BlockDevice, offsets: number[], operation: Operation): Promise<string[]> {
  if (offsets.length === 0) return [];
  try {
    const inOrder = offsets.toSorted((one, other) => one - other);
    const paths = await ownersOf(withBadSectorsBlank(device), inOrder, operation);
    return [...new Set(paths)].sort();
  } catch (error) {
    debugLog('naming the files at bad sectors', error);
    return [];
  }
}
