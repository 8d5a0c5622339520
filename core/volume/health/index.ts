// Finding out whether a filesystem may be written, and mending what a crash has left.
import { flushDisk, type DiskHandle } from '../../../native/addon/disk';
import type { Operation } from '../../base/operation';
import { finishGrowth, growthIsPending } from '../../filesystem/grow/journal';
import { hasBuiltInDriver } from '../../filesystem/open';
import { probeFilesystem } from '../../filesystem/probe';
import { recover, wasLeftOpen } from '../../filesystem/recovery';
import { blockDeviceOf } from '../disk';
import type { FilesystemHealth, InspectionDepth } from './condition';

/** Reports the worst that is wrong with the filesystem on `disk`. It never writes. */
export async function inspectFilesystem(
  disk: DiskHandle,
  depth: InspectionDepth,
  operation: Operation,
): Promise<FilesystemHealth> {
  if (depth === 'full') operation.onProgress?.({ phase: 'filesystem' });
  const device = blockDeviceOf(disk);
  if (growthIsPending(device)) return { condition: 'growth-interrupted' };
  const type = probeFilesystem(device);
  return { type, condition: hasBuiltInDriver(type) && wasLeftOpen(device) ? 'filesystem-dirty' : undefined };
}

/** Finishes an interrupted growth, or mends what a crash has left. The caller inspects again to see if it worked. */
export async function mendFilesystem(disk: DiskHandle, health: FilesystemHealth, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'filesystem' });
  const device = blockDeviceOf(disk);
  if (health.condition === 'growth-interrupted') await finishGrowth(device, () => flushDisk(disk));
  else recover(device);
}
