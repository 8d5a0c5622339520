// Resizing a filesystem safely. It is resized and checked on an overlay, a view that holds back changes to the data in
// use. The changes are then committed through a journal, so that a power cut leaves the old or the new filesystem.
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { usedRanges } from '../filesystem/allocation/used-ranges';
import type { BlockDevice } from '../filesystem/block-device';
import { readBytes } from '../filesystem/bytes';
import { commitJournal, writeJournal, type CommitOptions, type Flush } from '../filesystem/journal/journal';
import { Overlay } from '../filesystem/journal/overlay';
import { FILESYSTEMS } from '../filesystem/kinds';
import { hasBuiltInDriver } from '../filesystem/open';
import { probeFilesystem, type FilesystemType } from '../filesystem/probe';
import { intersectRanges, subtractRanges, totalBytes, type Range } from '../filesystem/ranges';
import { resizerFor } from './resizers';
import type { ResizeRequest, Resizer } from './resizers/resizer';

/** A filesystem of a new size that has passed its check, and is not committed yet. Disposing of it discards it. */
export class Resized implements Disposable {
  constructor(
    readonly overlay: Overlay,
    /** The ranges that the old filesystem does not use, and in which the journal may be written. */
    private readonly scratch: Range[],
  ) {}

  /**
   * Writes the journal and then its commit marker, after which the change survives any interruption. The caller
   * finishes the journal. Returns false if nothing has changed. Throws 'no-room-for-journal' before it commits.
   */
  async commit(options: Omit<CommitOptions, 'scratch'>, flush: Flush, beforeMarker?: () => void): Promise<boolean> {
    const marker = await writeJournal(this.overlay, { ...options, scratch: this.scratch }, flush);
    if (!marker) return false;
    beforeMarker?.();
    await commitJournal(this.overlay.base, marker, flush);
    return true;
  }

  [Symbol.dispose](): void {
    this.overlay[Symbol.dispose]();
  }
}

/** The resizer for the filesystem on `device`. Throws `unsupported` if there is none, or 'program-missing'. */
export function requireResizer(device: BlockDevice, unsupported: CofferError): Resizer {
  const resizer = resizerFor(probeFilesystem(device));
  if (!resizer) throw unsupported;
  resizer.requirePrograms();
  return resizer;
}

/**
 * What the filesystem does not use of the device's first `end` bytes. Throws 'filesystem-unclean' if that is not known.
 */
export function freeRanges(device: BlockDevice, end = device.size): Range[] {
  const used = usedRanges(device);
  if (!used) throw new CofferError('filesystem-unclean');
  return subtractRanges([{ start: 0, end }], used);
}

async function resizeOnOverlay(
  resizer: Resizer,
  device: BlockDevice,
  scratch: Range[],
  request: ResizeRequest,
  operation: Operation,
): Promise<Resized> {
  operation.onProgress?.({ phase: 'filesystem' });
  const overlay = new Overlay(device, scratch);
  try {
    await resizer.resize(overlay, request, operation);
    const read: BlockDevice['read'] = (into, offset) => overlay.read(into, offset);
    const write: BlockDevice['write'] = (from, offset) => overlay.write(from, offset);
    await resizer.check(
      { size: request.size, sectorSize: device.sectorSize, readOnly: false, read, write, flush() {} },
      operation,
    );
    if (overlay.failure) throw overlay.failure;
    return new Resized(overlay, scratch);
  } catch (error) {
    overlay[Symbol.dispose]();
    // An error of the disk itself explains more than the error that the resizing program reported because of it.
    throw overlay.failure ?? error;
  }
}

function changesAnyOf(overlay: Overlay, ranges: Range[]): boolean {
  const changed = overlay.changes().map(({ offset, bytes }) => ({ start: offset, end: offset + bytes.length }));
  const touched = intersectRanges(changed, ranges);
  return touched.some(
    ({ start, end }) => !readBytes(overlay, start, end - start).equals(readBytes(overlay.base, start, end - start)),
  );
}

function familiarName(type: FilesystemType | undefined): string {
  return type === 'vfat' ? FILESYSTEMS.fat : (FILESYSTEMS[type as keyof typeof FILESYSTEMS] ?? String(type));
}

async function growSparing(
  resizer: Resizer,
  device: BlockDevice,
  sparedEnd: number,
  operation: Operation,
): Promise<Resized> {
  const type = probeFilesystem(device);
  const scratch = [{ start: sparedEnd, end: device.size }];
  const resized = await resizeOnOverlay(resizer, device, scratch, { size: device.size, sparedEnd }, operation);
  // Coffer's own resizer never writes to the spared free space. An outside program's changes are checked for that here.
  if (hasBuiltInDriver(type) || !changesAnyOf(resized.overlay, freeRanges(device, sparedEnd))) return resized;
  resized[Symbol.dispose]();
  throw new CofferError('growth-needs-free-space', { filesystem: familiarName(type) });
}

export interface GrowthLimits {
  /** A hidden volume may lie in any free space before this offset. */
  sparedEnd: number;
  /** The user has confirmed that there is no hidden volume, so the free space may be used if nothing else works. */
  mayUseFreeSpace?: boolean;
}

/**
 * Grows the filesystem to fill `device`, and returns the result uncommitted. Throws 'growth-needs-free-space' if it
 * cannot keep within the limits, and the errors of the resizer.
 */
export async function growFilesystem(
  resizer: Resizer,
  device: BlockDevice,
  { sparedEnd, mayUseFreeSpace }: GrowthLimits,
  operation: Operation,
): Promise<Resized> {
  try {
    return await growSparing(resizer, device, sparedEnd, operation);
  } catch (error) {
    if (!mayUseFreeSpace || !hasCode(error, 'growth-needs-free-space')) throw error;
    return resizeOnOverlay(resizer, device, freeRanges(device), { size: device.size }, operation);
  }
}

/**
 * Shrinks the filesystem to `size`, moving files into its free space, and returns the result uncommitted. Nothing is
 * written to `reserved`. Throws 'shrink-no-room' if the files do not fit, and the other errors of the resizer.
 */
export function shrinkFilesystem(
  resizer: Resizer,
  device: BlockDevice,
  { size, reserved = [] }: { size: number; reserved?: Range[] },
  operation: Operation,
): Promise<Resized> {
  const free = freeRanges(device);
  const total = totalBytes(subtractRanges([{ start: size, end: device.size }], free));
  let moved = 0;
  // Before the commit only the data being moved is written to the device, so those writes measure the progress.
  const write: BlockDevice['write'] = (from, offset) => {
    device.write(from, offset);
    if (moved >= total) return;
    moved = Math.min(moved + from.length, total);
    operation.onProgress?.({ phase: 'moving', done: moved, total });
  };
  return resizeOnOverlay(resizer, { ...device, write }, subtractRanges(free, reserved), { size }, operation);
}
