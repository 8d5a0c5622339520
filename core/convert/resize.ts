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

/** Throws, with nothing of the files changed, if the resizer would refuse this filesystem. */
export async function checkResizable(disk: DiskHandle, type: FilesystemType, operation: Operation): Promise<void> {
  requireProgram(type === 'ntfs' ? 'ntfsresize' : 'resize2fs');
  operation.onProgress?.({ phase: 'filesystem' });
  const { status } = await withExposedDisk(disk, operation, (file) =>
    type === 'ntfs' ? tryProgram('ntfsresize', ['--info', '--force', file]) : tryProgram('e2fsck', ['-f', '-p', file]),
  );
  if (status < 0 || status >= (type === 'ntfs' ? 1 : UNCORRECTED)) throw new CofferError('filesystem-unclean');
}

/** After `checkResizable`. It cannot be cancelled, since stopping a resizer halfway would lose files. */
export async function resizeFilesystem(
  disk: DiskHandle,
  type: FilesystemType,
  size: number,
  operation: Operation,
): Promise<void> {
  operation.onProgress?.({ phase: 'filesystem' });
  await withExposedDisk(disk, operation, (file) =>
    type === 'ntfs'
      ? runProgram('ntfsresize', ['--force', '--no-progress-bar', '--size', String(size), file], { input: 'y\n' })
      : runProgram('resize2fs', [file, `${Math.floor(size / 1024)}K`]),
  );
  const device = blockDeviceOf(disk);
  const boot = ntfsBootSector(readHead(device));
  if (boot) device.write(boot, device.size - boot.length);
  await flushDisk(disk);
}
