// Saves a container that was deleted or replaced while mounted, and that only the server's descriptor keeps alive.
import { close, constants, fchmod, fchown, open as openDescriptor, type Stats } from 'node:fs';
import { mkdir, open, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join, parse } from 'node:path';
import { promisify } from 'node:util';
import { moveContainer, type DiskHandle } from '../../native/addon/disk';
import { tryLock } from '../../native/addon/system';
import { logFailure } from '../base/debug-log';

/** Leaves room for the date within 255 bytes, in any script. */
const MAX_NAME_CHARACTERS = 50;

export interface CopyRequest {
  disk: DiskHandle;
  /** Where the container was last seen. */
  path: string;
  /** The container's file status. The copy gets the same owner and mode. */
  status: Stats;
  /** Whether the copy's name starts with a dot, so that it is skipped if its folder is used as a keyfile. */
  hidden: boolean;
  /** Whether a path lies in the volume itself, which cannot hold its own container. */
  isInVolume(path: string): boolean;
}

export interface KeptCopy {
  path: string;
  /** The copy's descriptor, which holds a lock. The caller closes it. */
  fd: number;
}

/** `a.hc` gives `a (kept 2030-01-31 17.05.09).hc`, in local time. A copy of a copy gets the new date alone. */
function keptName(original: string, hidden: boolean): string {
  const now = new Date();
  const { name, ext } = parse(original.replace(/ \(kept [-\d]+ [.\d]+\)/, ''));
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  const time = local.toISOString().slice(0, 19).replace('T', ' ').replaceAll(':', '.');
  const stem = [...name].slice(0, MAX_NAME_CHARACTERS).join('');
  return `${hidden && !stem.startsWith('.') ? '.' : ''}${stem} (kept ${time})${ext}`;
}

/** Whether `folder` is on this filesystem, or would be if it were made. */
async function liesOn(device: number, folder: string): Promise<boolean> {
  const status = await stat(folder).catch(logFailure('looking for a folder for a kept copy'));
  if (status) return status.dev === device;
  return folder !== dirname(folder) && liesOn(device, dirname(folder));
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, constants.O_RDONLY | constants.O_DIRECTORY);
  // Some shares cannot sync a folder, and store a new name at once.
  await handle.sync().catch(logFailure('syncing the folder of a kept copy'));
  await handle.close();
}

async function copyInto(folder: string, { disk, path: original, status, hidden }: CopyRequest): Promise<KeptCopy> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const path = join(folder, keptName(basename(original), hidden));
  const fd = await promisify(openDescriptor)(path, 'wx+', 0o600);
  try {
    tryLock(fd, true);
    // FAT and some shares have no owners or modes, and only root may give a file away.
    await promisify(fchown)(fd, status.uid, status.gid).catch(logFailure('setting the owner of a kept copy'));
    await promisify(fchmod)(fd, status.mode & 0o666).catch(logFailure('setting the mode of a kept copy'));
    await syncFolder(folder);
    await moveContainer(disk, fd);
    return { path, fd };
  } catch (error) {
    await promisify(close)(fd);
    await rm(path, { force: true });
    throw error;
  }
}

/**
 * Copies the container, and switches the disk over to the copy. The copy goes in the container's folder, which is made
 * again if it was deleted, or else in ~/.local/share/coffer/kept. Resolves to undefined, leaving no file, if neither
 * place can take it.
 */
export async function keepCopy(request: CopyRequest): Promise<KeptCopy | undefined> {
  const beside = dirname(request.path);
  const spare = join(homedir(), '.local', 'share', 'coffer', 'kept');
  for (const folder of [beside, spare]) {
    if (request.isInVolume(folder)) continue;
    // The mount point of a disk that has been taken away is no place for it.
    if (folder === beside && !(await liesOn(request.status.dev, folder))) continue;
    // Whatever is wrong with one place, the next is tried, and the caller reports that there is no copy.
    const copy = await copyInto(folder, request).catch(logFailure('making a kept copy'));
    if (copy) return copy;
  }
  return undefined;
}
