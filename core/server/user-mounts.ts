// FUSE mounts that the server makes with the user's own rights.
import { closeSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { DISK_FILE_NAME, serveDiskFile } from '../../native/addon/disk';
import { mountAsUser } from '../os/user-fuse';
import { slotFolder } from '../slots/slot-folder';
import { Attachment } from './attachment';

export const addMount = (attachment: Attachment, directory: string): void =>
  attachment.note({ userMounts: [...attachment.record.userMounts, directory] });

export async function mountFuse(
  attachment: Attachment,
  directory: string,
  options: string[],
  checksModes = true,
): Promise<number> {
  addMount(attachment, directory);
  const { fd, lifeline } = await mountAsUser(directory, options, checksModes);
  closeSync(lifeline);
  return fd;
}

export async function exposeDisk(attachment: Attachment, checksModes = true): Promise<string> {
  const directory = join(slotFolder(attachment.spec.facts.slot), 'disk');
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  attachment.services.push(serveDiskFile(attachment.disk, await mountFuse(attachment, directory, [], checksModes)));
  const device = join(directory, DISK_FILE_NAME);
  attachment.note({ device });
  return device;
}
