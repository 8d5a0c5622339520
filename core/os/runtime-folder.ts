// The private folder in which Coffer keeps the sockets and records of a user's mounted volumes.
import { lstatSync, mkdirSync, readdirSync, rmdirSync, unlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { CofferError, errnoOf, fileError } from '../base/errors';
import { sudoUser } from './accounts';
import { listKernelFolder } from './kernel';

const SHARED_FOLDER = '/tmp';

function isPrivateFolder(path: string, uid?: number): boolean {
  const status = lstatSync(path, { throwIfNoEntry: false });
  return status !== undefined && status.isDirectory() && status.uid === uid && (status.mode & 0o077) === 0;
}

/**
 * The name at `index` in a series of folder names. Anyone can take a name in /tmp first, so a user's folder is the
 * first of the series that the user really owns.
 */
const userFolder = (uid: number, index: number): string =>
  join(SHARED_FOLDER, index === 0 ? `coffer-${uid}` : `coffer-${uid}.${index}`);

function findUserFolder(uid: number): string | undefined {
  if (isPrivateFolder(userFolder(uid, 0), uid)) return userFolder(uid, 0);
  const pattern = new RegExp(`^coffer-${uid}\\.(\\d+)$`);
  return listKernelFolder(SHARED_FOLDER)
    .flatMap((name) => pattern.exec(name)?.[1] ?? [])
    .map(Number)
    .sort((first, second) => first - second)
    .map((index) => userFolder(uid, index))
    .find((path) => isPrivateFolder(path, uid));
}

function makeUserFolder(uid: number): string {
  for (let index = 0; ; index++) {
    const path = userFolder(uid, index);
    try {
      mkdirSync(path, 0o700);
    } catch (error) {
      if (errnoOf(error) !== 'EEXIST') throw fileError(error, path);
      if (!isPrivateFolder(path, uid)) continue;
    }
    return path;
  }
}

/**
 * Returns this user's runtime folder, which holds a folder for each occupied drive slot, and makes it if it is missing.
 * XDG_RUNTIME_DIR is not used, because it goes at logout and differs under cron and su, while a mounted volume must
 * still be found. Throws 'runtime-folder-unsafe' if root's folder, or the one that COFFER_RUNTIME_DIR names, is not
 * private.
 */
export function runtimeFolder(): string {
  const uid = process.getuid?.();
  const chosen = process.env.COFFER_RUNTIME_DIR;
  if (!chosen && uid) return findUserFolder(uid) ?? makeUserFolder(uid);
  const path = resolve(chosen || '/run/coffer');
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(error, path);
  }
  if (!isPrivateFolder(path, uid)) throw new CofferError('runtime-folder-unsafe', { path });
  return path;
}

/**
 * The folder for the sockets of the volumes that user `uid` mounted through sudo. Root owns it, so that nobody can
 * plant a link in it.
 */
export const sudoFolder = (uid: number): string => `/run/coffer-sudo/${uid}`;

/**
 * The folder with the sockets of the same person's other volumes. For an ordinary user those are the volumes mounted
 * through sudo, and under sudo the ones mounted without it. Undefined if there is no such folder to look in.
 */
export function partnerFolder(): string | undefined {
  if (process.env.COFFER_RUNTIME_DIR) return undefined;
  const uid = process.getuid?.();
  const behindSudo = sudoUser();
  if (behindSudo) return findUserFolder(behindSudo.uid);
  return uid ? sudoFolder(uid) : undefined;
}

/** Where a running window takes requests from the command line. */
export const windowSocket = (): string =>
  join(runtimeFolder(), process.env.COFFER_PORTABLE_DIR ? '.portable' : '.window');

/** Removes a folder, unless it is missing, not empty or mounted on. */
export function removeEmptyFolder(path: string): void {
  try {
    rmdirSync(path);
  } catch {
    // The folder is gone already, or is still in use.
  }
}

/** Removes a work folder without deleting recursively, so that a mount still inside it cannot lose a file. */
export function removeWorkFolder(path: string): void {
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    (entry.isDirectory() ? removeEmptyFolder : unlinkSync)(join(path, entry.name));
  }
  removeEmptyFolder(path);
}
