// Exposes a decrypted disk as an ordinary file, so that the system's mkfs, fsck and resize programs can run on it as
// the user.
import { closeSync, mkdirSync, mkdtempSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { DISK_FILE_NAME, serveDiskFile, stopService, type DiskHandle } from '../../native/addon/disk';
import { hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { newAttachmentId, startGuard } from './elevation';
import { HelperChannel } from './helper-channel';
import { removeWorkFolder, runtimeFolder } from './runtime-folder';
import { mountAsUser, unmountAsUser } from './user-fuse';

interface ScratchMount {
  fd: number;
  unmount(): Promise<void>;
}

async function mountUnaided(directory: string): Promise<ScratchMount> {
  const { fd, lifeline } = await mountAsUser(directory, ['auto_unmount']);
  const unmount = async (): Promise<void> => {
    await unmountAsUser(directory, true);
    closeSync(lifeline);
  };
  return { fd, unmount };
}

/**
 * Mounts through a guard (a root process for one mount). The guard is never told to outlive this process, so it removes
 * the mount if this process dies.
 */
async function mountWithHelper(directory: string, socket: string, operation: Operation): Promise<ScratchMount> {
  await startGuard(newAttachmentId(), socket, operation);
  const guard = HelperChannel.connect(socket);
  const place = openSync(directory, 'r');
  try {
    const { fds } = await guard.call(['mount', 'fuse', '', '', ''], [place]);
    const unmount = async (): Promise<void> => {
      await guard.call(['release', 1]).finally(() => guard.close());
    };
    return { fd: fds[0], unmount };
  } catch (error) {
    guard.close();
    throw error;
  } finally {
    closeSync(place);
  }
}

/**
 * Starts serving a FUSE descriptor, which it then owns. Returns a function that resolves once the serving has ended.
 */
type StartServing = (fd: number) => () => Promise<void>;

/**
 * Mounts a FUSE filesystem on a private folder for as long as `use` runs. The privileged helper is needed only where
 * this user may not use FUSE, or not in this folder: Ubuntu's AppArmor profile keeps fusermount3 out of root's runtime
 * folder. Throws what `use` throws, and the errors of `askHelper`.
 */
export async function withScratchMount<Result>(
  operation: Operation,
  start: StartServing,
  use: (directory: string) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(runtimeFolder(), '.work-'));
  const directory = join(folder, 'disk');
  try {
    mkdirSync(directory, 0o700);
    const mount = await mountUnaided(directory).catch((error: unknown) => {
      if (!hasCode(error, 'fuse-unavailable', 'program-missing')) throw error;
      return mountWithHelper(directory, join(folder, 'guard'), operation);
    });
    const stop = start(mount.fd);
    try {
      return await use(directory);
    } finally {
      await mount.unmount().finally(stop);
    }
  } finally {
    removeWorkFolder(folder);
  }
}

/**
 * Runs `use` with the path of a file whose contents are `disk`. The caller flushes the disk afterwards. Throws as
 * `withScratchMount` does.
 */
export function withExposedDisk<Result>(
  disk: DiskHandle,
  operation: Operation,
  use: (file: string) => Promise<Result>,
): Promise<Result> {
  const start: StartServing = (fd) => {
    const service = serveDiskFile(disk, fd);
    return () => stopService(service);
  };
  return withScratchMount(operation, start, (directory) => use(join(directory, DISK_FILE_NAME)));
}
