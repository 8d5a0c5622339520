// Repairing a filesystem on an overlay (a view that holds writes back), so that a checker which is killed halfway
// changes nothing on the disk.
import { flushDisk, type DiskHandle } from '../../../native/addon/disk';
import { CofferError, hasCode } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { freeRunAtEnd } from '../../filesystem/allocation/free-run';
import { usedRanges } from '../../filesystem/allocation/used-ranges';
import type { BlockDevice } from '../../filesystem/block-device';
import { unlessDamaged } from '../../filesystem/driver/refusal';
import { commitJournal, finishJournal, writeJournal, type Flush } from '../../filesystem/journal/journal';
import { Overlay } from '../../filesystem/journal/overlay';
import { subtractRanges, unionOf, type Range } from '../../filesystem/ranges';
import { requireProgram, tryProgram } from '../../os/programs';
import { withDeviceFile } from '../device-file';
import { blockDeviceOf } from '../disk';
import type { Inspected } from './inspector';

function usedIfKnown(device: BlockDevice): Range[] | undefined {
  try {
    return unlessDamaged(() => usedRanges(device));
  } catch (error) {
    if (hasCode(error, 'filesystem-damaged', 'filesystem-unclean')) return undefined;
    throw error;
  }
}

/**
 * Finds room for the journal: the ranges that are free both before and after the repair. The damaged filesystem's
 * record of free space cannot be trusted alone. The free space behind the last file is left out, since that is where a
 * hidden volume lies.
 */
function scratchFor(overlay: Overlay): Range[] {
  const repaired = usedIfKnown(overlay);
  if (!repaired) return [];
  const used = unionOf([...repaired, ...(usedIfKnown(overlay.base) ?? [])]);
  return subtractRanges([{ start: 0, end: overlay.size - (freeRunAtEnd(overlay) ?? 0) }], used);
}

async function apply(overlay: Overlay, flush: Flush): Promise<void> {
  try {
    const marker = await writeJournal(overlay, { scratch: scratchFor(overlay) }, flush);
    if (!marker) return;
    await commitJournal(overlay.base, marker, flush);
    await finishJournal(overlay.base, marker, flush);
  } catch (error) {
    if (!hasCode(error, 'no-room-for-journal')) throw error;
    // A filesystem that is full, or whose free space is not known, must be repairable all the same.
    for (const { offset, bytes } of overlay.changes()) overlay.base.write(bytes, offset);
    await flush();
  }
}

/**
 * Runs `work` on an overlay of the disk, and then applies its changes, through a journal if there is room for one. No
 * change is applied if this throws the error of `work`, 'program-failed' for a killed program, or 'rewrite-too-large'.
 */
export async function withJournal<Result>(
  disk: DiskHandle,
  operation: Operation,
  work: (target: Inspected) => Promise<Result>,
): Promise<Result> {
  using overlay = new Overlay(blockDeviceOf(disk));
  const run: Inspected['run'] = async (program, args) => {
    requireProgram(program);
    const result = await withDeviceFile(overlay, operation, (file) => tryProgram(program, [...args, file]));
    if (result.status < 0) throw new CofferError('program-failed', { program, output: result.output });
    return result;
  };
  const result = await work({ device: overlay, operation, run });
  if (hasCode(overlay.failure, 'rewrite-too-large')) throw overlay.failure;
  await apply(overlay, () => flushDisk(disk));
  return result;
}
