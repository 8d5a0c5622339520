// Undoing a mount from its slot's record alone, so that a live server and the clean-up after a dead one take the same
// steps. A guard is the root process that holds a volume's devices and mounts.
import { lstatSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { waitUntil } from '../base/wait';
import { askHelper } from '../os/elevation';
import { HelperChannel } from '../os/helper-channel';
import { sudoFolder, removeEmptyFolder } from '../os/runtime-folder';
import { unmountAsUser } from '../os/user-fuse';
import { slotName } from './names';
import { guardSocket, type SlotRecord } from './slot-folder';

/** How long to wait for a program that still has the disk's file open but is about to end. */
const LAST_HOLDER_MILLISECONDS = 3000;

/**
 * Unmounts the FUSE mounts that were made without root. It waits for `driverEnded`, since fuse2fs and ntfs-3g go on
 * writing after their mount has gone. Throws 'volume-busy-unknown'.
 */
export async function releaseUserMounts(
  { userMounts }: SlotRecord,
  force: boolean,
  driverEnded?: () => Promise<unknown>,
): Promise<void> {
  const [top, ...beneath] = userMounts.toReversed();
  if (top !== undefined && !(await unmountAsUser(top, force))) throw new CofferError('volume-busy-unknown');
  await driverEnded?.();
  for (const directory of beneath) {
    await waitUntil(() => unmountAsUser(directory, false), LAST_HOLDER_MILLISECONDS);
    if (!(await unmountAsUser(directory, force))) throw new CofferError('volume-busy-unknown');
  }
}

/** Has the guard release its mounts and devices. Throws its refusal, or 'helper-gone' if `recoverGuarded` is needed. */
export async function releaseGuarded(slot: number, record: SlotRecord, force: boolean): Promise<void> {
  if (!record.guarded) return;
  const guard = HelperChannel.connect(guardSocket(slot, record.id));
  await guard.call(['release', Number(force)]).finally(() => guard.close());
}

/** Has a new privileged helper release what a dead guard held. Throws the helper's refusal. */
export async function recoverGuarded(record: SlotRecord, force: boolean, operation: Operation): Promise<void> {
  const { id, device = '', drive = '', lentTo = 0 } = record;
  await askHelper(operation, ['recover', id, Number(force), device, drive, lentTo]);
}

/** The folder with the sockets through which the user who ran sudo reaches root's volume. */
export const sudoSlotFolder = (uid: number, slot: number): string => join(sudoFolder(uid), slotName(slot));

/** Removes the sockets and the empty folders that a mount made outside its slot's folder. */
export function removeLeftovers(slot: number, { nbdSocket, madeFolders, lentTo }: SlotRecord): void {
  if (lentTo) rmSync(sudoSlotFolder(lentTo, slot), { recursive: true, force: true });
  if (nbdSocket && lstatSync(nbdSocket, { throwIfNoEntry: false })?.isSocket()) rmSync(nbdSocket);
  madeFolders.toReversed().forEach(removeEmptyFolder);
}
