// Which bytes of a device its filesystem needs. Callers overwrite the rest, so whatever is in doubt counts as used.
import { CofferError } from '../../base/errors';
import { roundDown, roundUp } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { Store } from '../driver/store';
import { ExtLayout } from '../ext/layout';
import { FILES, FileTable } from '../ntfs/file-table';
import { DATA } from '../ntfs/records';
import { reportingDamage } from '../open';
import { extJournalIsPending, probeFilesystem, readHead, type FilesystemType } from '../probe';
import { unionOf, type Range } from '../ranges';
import { filesystemBytes, ntfsBootSector } from '../size';

/** The bytes that the set bits among the first `count` stand for. The first bit is for `unitBytes` at `origin`. */
function* markedRanges(bits: Uint8Array, count: number, origin: number, unitBytes: number): Generator<Range> {
  const endOfRun = (from: number, bit: number): number => {
    let index = from;
    while (index < count && ((bits[index >>> 3] >> (index & 7)) & 1) === bit) {
      index += bits[index >>> 3] === bit * 0xff ? 8 - (index & 7) : 1;
    }
    return Math.min(index, count);
  };
  let first = endOfRun(0, 0);
  while (first < count) {
    const end = endOfRun(first, 1);
    yield { start: origin + first * unitBytes, end: origin + end * unitBytes };
    first = endOfRun(end, 0);
  }
}

function* fatRanges(device: BlockDevice): Generator<Range> {
  const { heap, map } = new Store(device, { readOnly: true });
  const { heapOffset, clusterCount, clusterBytes } = heap.geometry;
  yield { start: 0, end: heapOffset };
  yield* markedRanges(map.bits, clusterCount, heapOffset, clusterBytes);
}

function* extRanges(device: BlockDevice): Generator<Range> {
  // The journal may hold allocations that the bitmaps lack.
  if (extJournalIsPending(device)) throw new CofferError('filesystem-unclean');
  const layout = new ExtLayout(device);
  const { blockBytes, blockCount, blocksPerGroup, blocksPerCluster } = layout;
  const clusterBytes = blocksPerCluster * blockBytes;
  yield { start: 0, end: layout.firstBlock * blockBytes };
  for (const { firstBlock, bitmap, tables, copies } of layout.groups()) {
    for (const { first, count } of [copies, ...tables]) {
      const end = roundUp((first + count) * blockBytes, clusterBytes);
      yield { start: roundDown(first * blockBytes, clusterBytes), end: Math.min(end, device.size) };
    }
    if (bitmap === undefined) continue;
    const clusters = Math.ceil(Math.min(blocksPerGroup, blockCount - firstBlock) / blocksPerCluster);
    const bits = readBytes(device, bitmap * blockBytes, blockBytes);
    for (const { start, end } of markedRanges(bits, clusters, firstBlock * blockBytes, clusterBytes)) {
      yield { start, end: Math.min(end, device.size) };
    }
  }
}

function* ntfsRanges(device: BlockDevice): Generator<Range> {
  const table = new FileTable(device);
  const { clusterBytes, clusterCount } = table.geometry;
  const bitmap = table.require(FILES.bitmap, DATA);
  for (let first = 0; first < clusterCount; first += 8 * MIB) {
    const count = Math.min(8 * MIB, clusterCount - first);
    const bits = table.read(bitmap, first / 8, Math.ceil(count / 8));
    yield* markedRanges(bits, count, first * clusterBytes, clusterBytes);
  }
}

/** NTFS's backup boot sector follows its last sector. If the device is longer, there may be one at its end too. */
function ntfsBackupRanges(device: BlockDevice): Range[] {
  const head = readHead(device);
  const sectorSize = ntfsBootSector(head)!.length;
  const end = Math.min(filesystemBytes('ntfs', head)!, device.size);
  const ranges = [{ start: end - sectorSize, end }];
  const lastSector = device.size - sectorSize;
  if (end < device.size && ntfsBootSector(readBytes(device, lastSector, sectorSize))) {
    ranges.push({ start: lastSector, end: device.size });
  }
  return ranges;
}

const READERS: Partial<Record<FilesystemType, (device: BlockDevice) => Iterable<Range>>> = {
  vfat: fatRanges,
  exfat: fatRanges,
  ext2: extRanges,
  ext3: extRanges,
  ext4: extRanges,
  ntfs: ntfsRanges,
};

/**
 * Returns the same ranges as `usedRanges`, but without NTFS's backup boot sector, which lies outside the space that
 * NTFS allocates from. Throws as `usedRanges` does.
 */
export function allocatedRanges(device: BlockDevice): Range[] | undefined {
  const type = probeFilesystem(device);
  const read = type && READERS[type];
  return read && reportingDamage(() => unionOf(read(device)));
}

/**
 * The set of all bytes that a clean FAT, exFAT, NTFS or ext filesystem needs, or undefined for any other contents.
 * Throws 'filesystem-damaged' if its tables make no sense, and 'filesystem-unclean' if ext's journal awaits a replay.
 */
export function usedRanges(device: BlockDevice): Range[] | undefined {
  const allocated = allocatedRanges(device);
  if (!allocated || probeFilesystem(device) !== 'ntfs') return allocated;
  return unionOf([...allocated, ...ntfsBackupRanges(device)]);
}
