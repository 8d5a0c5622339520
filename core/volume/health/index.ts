// Finding out whether a filesystem may be written, and mending what a crash has left.
import { flushDisk, type DiskHandle } from '../../../native/addon/disk';
import type { Operation } from '../../base/operation';
import { finishPendingJournal, hasPendingJournal } from '../../filesystem/journal/pending';
import { probeFilesystem, type FilesystemType } from '../../filesystem/probe';
import { blockDeviceOf } from '../disk';
import type { FilesystemHealth, InspectionDepth } from './condition';
import { extInspector } from './ext';
import { fatInspector } from './fat';
import { inspected, type Inspector } from './inspector';
import { ntfsInspector } from './ntfs';
import { btrfsInspector, xfsInspector } from './self-checking';

const INSPECTORS: Record<FilesystemType, Inspector> = {
  vfat: fatInspector,
  exfat: fatInspector,
  ntfs: ntfsInspector,
  ext2: extInspector,
  ext3: extInspector,
  ext4: extInspector,
  btrfs: btrfsInspector,
  xfs: xfsInspector,
};

/**
 * Reports the worst that is wrong with the filesystem on `disk`. It never writes. 'quick' needs no program and no
 * FUSE; 'full' throws if ext's or NTFS's checker cannot be run.
 */
export async function inspectFilesystem(
  disk: DiskHandle,
  depth: InspectionDepth,
  operation: Operation,
): Promise<FilesystemHealth> {
  if (depth === 'full') operation.onProgress?.({ phase: 'filesystem' });
  const target = inspected(disk, operation);
  if (hasPendingJournal(target.device)) return { condition: 'journal-pending' };
  const type = probeFilesystem(target.device);
  return type ? { type, ...(await INSPECTORS[type].inspect(target, depth)) } : {};
}

/**
 * Finishes a pending journal, or mends what a crash has left. The caller inspects again to see if it worked.
 * Throws if ext's checker cannot be run.
 */
export async function mendFilesystem(disk: DiskHandle, health: FilesystemHealth, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'filesystem' });
  const target = inspected(disk, operation);
  if (health.condition === 'journal-pending') await finishPendingJournal(target.device, () => flushDisk(disk));
  else if (health.type) await INSPECTORS[health.type].mend?.(target);
  await flushDisk(disk);
}

/** Marks the filesystem as not closed, so that it is looked through before it is next written, here or elsewhere. */
export function distrustFilesystem(disk: DiskHandle): void {
  const device = blockDeviceOf(disk);
  const type = probeFilesystem(device);
  if (type) INSPECTORS[type].markDirty?.(device);
}

/**
 * Removes the mark that `distrustFilesystem` left on NTFS, without checking the filesystem. It does nothing to other
 * filesystems. Throws the disk's error.
 */
export function trustFilesystem(disk: DiskHandle): void {
  const device = blockDeviceOf(disk);
  const type = probeFilesystem(device);
  if (type) INSPECTORS[type].markClean?.(device);
}
