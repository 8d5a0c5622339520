// FUSE mounts that the server makes with the user's own rights.
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { DISK_FILE_NAME, serveDiskFile } from '../../native/addon/disk';
import { tryLock } from '../../native/addon/system';
import { CofferError } from '../base/errors';
import { waitUntil } from '../base/wait';
import { mountTable } from '../os/kernel';
import { refuseIfCovered } from '../os/mount-namespaces';
import { tryProgram } from '../os/programs';
import { mountAsUser } from '../os/user-fuse';
import { slotFolder } from '../slots/slot-folder';
import { Attachment } from './attachment';

/** Whoever can read a folder can hold its lock, so the wait has an end, and the outcome is checked as well. */
const LOCK_MILLISECONDS = 3000;

const countMountsOn = (directory: string): number => mountTable().filter(({ point }) => point === directory).length;

/**
 * Runs `mount` and records its mount, unless something else is on `directory` or gets there first: then it throws
 * 'directory-in-use'. The helper takes the same lock, in native/helper/mount_table.cc.
 */
export async function mountExclusively<Result>(
  attachment: Attachment,
  directory: string,
  mount: () => Promise<Result>,
): Promise<Result> {
  refuseIfCovered(directory);
  const { userMounts } = attachment.record;
  const lock = openSync(directory, 'r');
  try {
    await waitUntil(() => tryLock(lock, true), LOCK_MILLISECONDS);
    const before = countMountsOn(directory);
    refuseIfCovered(directory);
    attachment.note({ userMounts: [...userMounts, directory] });
    try {
      const result = await mount();
      if (countMountsOn(directory) <= before + 1) return result;
      await tryProgram('fusermount3', ['-u', '-z', '--', directory]);
      attachment.note({ userMounts });
      throw new CofferError('directory-in-use', { path: directory });
    } finally {
      // Undoing a mount that was never made would take away the next volume to come here.
      if (countMountsOn(directory) === before) attachment.note({ userMounts });
    }
  } finally {
    closeSync(lock);
  }
}

/** Mounts FUSE on `directory`, and returns the descriptor to serve. Throws 'directory-in-use' or 'fuse-unavailable'. */
export async function mountFuse(
  attachment: Attachment,
  directory: string,
  options: string[],
  checksModes = true,
): Promise<number> {
  const { fd, lifeline } = await mountExclusively(attachment, directory, () =>
    mountAsUser(directory, options, checksModes),
  );
  closeSync(lifeline);
  return fd;
}

/**
 * Shows the decrypted disk as a file on a FUSE mount in the slot's folder, and returns its path. Throws if FUSE is
 * unavailable.
 */
export async function exposeDisk(attachment: Attachment, checksModes = true): Promise<string> {
  const directory = join(slotFolder(attachment.spec.facts.slot), 'disk');
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  attachment.services.push(serveDiskFile(attachment.disk, await mountFuse(attachment, directory, [], checksModes)));
  const device = join(directory, DISK_FILE_NAME);
  attachment.note({ device });
  return device;
}
