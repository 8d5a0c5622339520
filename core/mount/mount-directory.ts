// Choosing, making and checking the directory on which a volume is mounted.
import { closeSync, constants, existsSync, mkdirSync, openSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { mountRefusal } from '../../native/addon/system';
import { CofferError, errnoOf, fileError } from '../base/errors';
import { refusalError } from '../os/helper-channel';
import { refuseIfCovered } from '../os/mount-namespaces';
import { slotName } from '../slots/names';
import type { MountOptions } from '../slots/request';
import type { SlotClaim } from '../slots/slot-folder';

/** Returns the PATH whose folders may not be mounted on. The result is empty if the user has allowed such mounts. */
export const searchPathFor = (options: MountOptions): string =>
  options.allowInsecureDirectory ? '' : (process.env.PATH ?? '');

function chosenDirectory({ directory, noAdmin }: MountOptions, { slot, record }: SlotClaim): string | undefined {
  const prefix = process.env.VERACRYPT_MOUNT_PREFIX;
  if (directory) return resolve(directory);
  if (prefix) return resolve(prefix + slot);
  if (!noAdmin) return undefined;
  const drives = join(homedir(), 'Coffer');
  mkdirSync(drives, { recursive: true, mode: 0o700 });
  record.madeFolders.push(drives);
  return join(drives, slotName(slot));
}

function checkPolicy(options: MountOptions, directory?: number): void {
  const refusal = mountRefusal(options.filesystemOptions ?? '', directory, searchPathFor(options));
  if (refusal) throw refusalError(refusal.code, refusal.detail);
}

/**
 * Makes the directory to mount on if it is missing, and returns its real path. Returns undefined if nothing is to be
 * mounted, or if the privileged helper will make the slot's default folder.
 * It applies the helper's rules now, before the slow unlock, and throws the refusal that the helper would give, such as
 * 'option-refused' or 'directory-protected'. It also throws 'not-a-directory' and the errors of `fileError`.
 */
export function prepareDirectory(options: MountOptions, claim: SlotClaim): string | undefined {
  checkPolicy(options);
  if (options.deviceOnly || options.nbdSocket) return undefined;
  const path = chosenDirectory(options, claim);
  if (!path) return undefined;
  try {
    if (!existsSync(path) && existsSync(dirname(path))) {
      // With `recursive` it is no error that another mount has made the folder meanwhile.
      if (mkdirSync(path, { recursive: true, mode: 0o700 })) claim.record.madeFolders.push(path);
    }
    const fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
    try {
      checkPolicy(options, fd);
    } finally {
      closeSync(fd);
    }
    return realpathSync(path);
  } catch (error) {
    // Another user's volume cannot even be opened.
    if (errnoOf(error) === 'EACCES') refuseIfCovered(path);
    throw errnoOf(error) === 'ENOTDIR' ? new CofferError('not-a-directory', { path }) : fileError(error, path);
  }
}
