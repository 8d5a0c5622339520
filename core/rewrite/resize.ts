// Resizing ext and NTFS with their own programs, which are not safe against a power cut.
import { flushDisk, type DiskHandle } from '../../native/addon/disk';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { readHead, type FilesystemType } from '../filesystem/probe';
import { ntfsBootSector } from '../filesystem/size';
import { withExposedDisk } from '../os/exposed';
import { requireProgram, runProgram, tryProgram } from '../os/programs';
import { blockDeviceOf } from '../volume/disk';

/** e2fsck's lower exit codes mean that all is well, or has been put right. */
const UNCORRECTED = 4;

export const hasResizer = (type?: FilesystemType): boolean => type === 'ntfs' || type?.startsWith('ext') === true;

/** Throws 'program-missing' unless this machine can resize that filesystem. */
export function requireResizer(type: FilesystemType): void {
  requireProgram(type === 'ntfs' ? 'ntfsresize' : 'resize2fs');
}

async function resizeExt(file: string, size: number): Promise<void> {
  // resize2fs wants a check on record since the last mount, and the gate's own check writes nothing.
  const { status } = await tryProgram('e2fsck', ['-f', '-p', file]);
  if (status < 0 || status >= UNCORRECTED) throw new CofferError('filesystem-unclean');
  await runProgram('resize2fs', [file, `${Math.floor(size / 1024)}K`]);
}

async function resizeNtfs(file: string, size: number): Promise<void> {
  await runProgram('ntfsresize', ['--force', '--no-progress-bar', '--size', String(size), file], { input: 'y\n' });
}

/**
 * For a filesystem that the gate has checked in full.
 * It cannot be cancelled, since stopping a resizer halfway would lose files.
 */
export async function resizeFilesystem(
  disk: DiskHandle,
  type: FilesystemType,
  size: number,
  operation: Operation,
): Promise<void> {
  operation.onProgress?.({ phase: 'filesystem' });
  await withExposedDisk(disk, operation, (file) => (type === 'ntfs' ? resizeNtfs(file, size) : resizeExt(file, size)));
  const device = blockDeviceOf(disk);
  const boot = ntfsBootSector(readHead(device));
  if (boot) device.write(boot, device.size - boot.length);
  await flushDisk(disk);
}
