// FUSE mounts that need no administrator, through the system's fusermount3.
import { closeSync, constants } from 'node:fs';
import type { Socket } from 'node:net';
import { receiveMessage, socketPair } from '../../native/addon/system';
import { CofferError } from '../base/errors';
import { isMountPoint } from './kernel';
import { canAccess, requireProgram, resultOf, startProgram, tryProgram } from './programs';

const mayOpenFuse = (): boolean => canAccess('/dev/fuse', constants.R_OK | constants.W_OK);

/** Throws 'program-missing' or 'fuse-unavailable' unless this user can make FUSE mounts. */
export function requireUserFuse(): void {
  requireProgram('fusermount3');
  if (!mayOpenFuse()) throw new CofferError('fuse-unavailable', { reason: '/dev/fuse' });
}

export interface UserMount {
  /** The /dev/fuse descriptor to serve. */
  fd: number;
  /** A socket to fusermount3. With `auto_unmount`, the mount is removed when it closes or this process dies. */
  lifeline: number;
}

/**
 * Makes a FUSE mount that only this user can enter. If `checksModes` is false, the kernel ignores the modes of the
 * files in it. Throws 'program-missing' or 'fuse-unavailable'.
 */
export async function mountAsUser(directory: string, options: string[], checksModes = true): Promise<UserMount> {
  requireUserFuse();
  const [lifeline, theirs] = socketPair(false);
  const all = ['fsname=coffer', 'subtype=coffer', 'nosuid', 'nodev', ...options];
  if (checksModes) all.push('default_permissions');
  const child = startProgram('fusermount3', ['-o', all.join(','), '--', directory], {
    env: { _FUSE_COMMFD: '3' },
    fd: theirs,
  });
  closeSync(theirs);
  const result = resultOf(child);
  const { fds } = await receiveMessage(lifeline, Buffer.alloc(1));
  if (fds.length === 0) {
    closeSync(lifeline);
    throw new CofferError('fuse-unavailable', { reason: (await result).output });
  }
  for (const stream of [child.stdout, child.stderr]) (stream as Socket).unref();
  child.unref();
  return { fd: fds[0], lifeline };
}

/** Unmounts a FUSE mount of this user's. Returns false if it is busy, unless `force` detaches it even so. */
export async function unmountAsUser(directory: string, force: boolean): Promise<boolean> {
  if (isMountPoint(directory)) await tryProgram('fusermount3', ['-u', '--', directory]);
  if (force && isMountPoint(directory)) await tryProgram('fusermount3', ['-u', '-z', '--', directory]);
  return !isMountPoint(directory);
}
