// Resizing NTFS with ntfsresize.
import { CofferError } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { allocatedRanges, usedRanges } from '../../filesystem/allocation/used-ranges';
import type { BlockDevice } from '../../filesystem/block-device';
import { Overlay } from '../../filesystem/journal/overlay';
import { FILES, FileTable } from '../../filesystem/ntfs/file-table';
import { moveBitmapPast } from '../../filesystem/ntfs/move-bitmap';
import { DATA } from '../../filesystem/ntfs/records';
import { isMarkedDirty, markDirty } from '../../filesystem/ntfs/state';
import { reportingDamage } from '../../filesystem/open';
import { readHead } from '../../filesystem/probe';
import { intersectRanges, subtractRanges, totalBytes, unionOf, type Range } from '../../filesystem/ranges';
import { filesystemBytes, ntfsBootSector } from '../../filesystem/size';
import { requireProgram, tryProgram } from '../../os/programs';
import { withDeviceFile } from '../../volume/device-file';
import { NTFS_ACCOUNTING, surveyNtfs } from '../../volume/health/ntfs';
import type { Resizer } from './resizer';

const NO_ROOM = /can't be less than|No space left|Volume is full|free less space|smallest shrunken/i;
const SHOWN_CHARACTERS = 2000;
/** ntfsresize wants one cluster to spare, and one for the backup boot sector. */
const SPARE_CLUSTERS = 2;

const openTable = (device: BlockDevice): FileTable => reportingDamage(() => new FileTable(device));

async function runNtfsresize(device: BlockDevice, size: number, operation: Operation): Promise<void> {
  const wasDirty = reportingDamage(() => isMarkedDirty(openTable(device)));
  const isShrink = size < filesystemBytes('ntfs', readHead(device))!;
  const args = ['--force', '--no-progress-bar', '--size', String(size)];
  const { status, output } = await withDeviceFile(device, operation, (file) =>
    tryProgram('ntfsresize', [...args, file], { input: 'y\n', signal: operation.signal }),
  );
  if (status !== 0 && isShrink && NO_ROOM.test(output)) throw new CofferError('shrink-no-room');
  if (status !== 0) {
    throw new CofferError('program-failed', { program: 'ntfsresize', output: output.slice(-SHOWN_CHARACTERS) });
  }
  // ntfsresize always marks the filesystem for a check, and Linux's driver refuses it while it is marked. The mark is
  // put back as it was, because the resizer's own `check` follows.
  reportingDamage(() => markDirty(openTable(device), wasDirty));
  const boot = ntfsBootSector(readHead(device))!;
  device.write(boot, size - boot.length);
}

/**
 * Moves $Bitmap past `sparedEnd` if it reaches into `spared`. Returns the parts of `spared` that the move has vacated.
 */
function moveBitmapOutOf(spared: Range[], sparedEnd: number, device: BlockDevice): Range[] {
  const table = new FileTable(device);
  const { clusterBytes } = table.geometry;
  const { runs } = table.require(FILES.bitmap, DATA);
  const bitmap = unionOf(
    runs.map(({ first = 0, count }) => ({ start: first * clusterBytes, end: (first + count) * clusterBytes })),
  );
  const intruding = intersectRanges(bitmap, spared);
  return intruding.length > 0 && moveBitmapPast(table, sparedEnd) ? intruding : [];
}

/**
 * Grows NTFS, and tries to leave the free space before `sparedEnd` untouched. ntfsresize puts the longer $Bitmap
 * wherever there is room, so it runs on a second overlay, from which a misplaced $Bitmap is not copied.
 */
async function growSparing(device: BlockDevice, size: number, sparedEnd: number, operation: Operation): Promise<void> {
  const spared = subtractRanges([{ start: 0, end: sparedEnd }], usedRanges(device)!);
  using trial = new Overlay(device);
  try {
    await runNtfsresize(trial, size, operation);
  } catch (error) {
    throw trial.failure ?? error;
  }
  const vacated = reportingDamage(() => moveBitmapOutOf(spared, sparedEnd, trial));
  for (const { offset, bytes } of trial.changes()) {
    for (const { start, end } of subtractRanges([{ start: offset, end: offset + bytes.length }], vacated)) {
      device.write(bytes.subarray(start - offset, end - offset), start);
    }
  }
}

/** Resizes NTFS with ntfsresize, and checks the result with Coffer's own survey and with ntfsresize. */
export const ntfsResizer: Resizer = {
  requirePrograms() {
    requireProgram('ntfsresize');
  },

  async leastSize(device) {
    const least = totalBytes(allocatedRanges(device)!) + SPARE_CLUSTERS * openTable(device).geometry.clusterBytes;
    return Math.min(least, filesystemBytes('ntfs', readHead(device))!);
  },

  async resize(device, { size, sparedEnd }, operation) {
    if (sparedEnd === undefined) await runNtfsresize(device, size, operation);
    else await growSparing(device, size, sparedEnd, operation);
  },

  async check(device, operation) {
    if (surveyNtfs(device, 'full').condition) throw new CofferError('resize-check-failed', { output: '' });
    const { status, output } = await withDeviceFile(device, operation, (file) =>
      tryProgram('ntfsresize', [...NTFS_ACCOUNTING, file], { signal: operation.signal }),
    );
    // ntfsresize also fails on a sound filesystem that is too full to shrink.
    if (status !== 0 && !output.includes('Volume is full')) {
      throw new CofferError('resize-check-failed', { output: output.slice(-SHOWN_CHARACTERS) });
    }
  },
};
