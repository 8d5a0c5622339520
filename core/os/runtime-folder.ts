import { lstatSync, mkdirSync, readdirSync, rmdirSync, unlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { CofferError, fileError } from '../base/errors';
import { sudoUser } from './accounts';

const usualFolder = (uid?: number): string => (uid === 0 ? '/run/coffer' : `/tmp/coffer-${uid}`);

/**
 * Holds a folder for each occupied slot. Not XDG_RUNTIME_DIR, which goes at logout and differs under cron and su,
 * while a volume stays mounted and must still be found.
 */
export function runtimeFolder(): string {
  const uid = process.getuid?.();
  const path = resolve(process.env.COFFER_RUNTIME_DIR || usualFolder(uid));
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(error, path);
  }
  const status = lstatSync(path);
  if (!status.isDirectory() || status.uid !== uid || (status.mode & 0o077) !== 0) {
    throw new CofferError('runtime-folder-unsafe', { path });
  }
  return path;
}

/** Root's own, so that nobody can plant a link in it. It has the sockets of what that user mounted through sudo. */
export const lentFolder = (uid: number): string => `/run/coffer-sudo/${uid}`;

/** Where the same person's other volumes answer: those mounted through sudo, or under sudo those mounted without. */
export function partnerFolder(): string | undefined {
  if (process.env.COFFER_RUNTIME_DIR) return undefined;
  const [uid, behindSudo] = [process.getuid?.(), sudoUser()];
  return behindSudo ? usualFolder(behindSudo.uid) : uid ? lentFolder(uid) : undefined;
}

/** Where a running window takes requests from the command line. */
export const windowSocket = (): string =>
  join(runtimeFolder(), process.env.COFFER_PORTABLE_DIR ? '.portable' : '.window');

/** Leaves a folder that is missing, not empty or mounted on. */
export function removeEmptyFolder(path: string): void {
  try {
    rmdirSync(path);
  } catch {
    // Someone else has a use for it.
  }
}

/** Never descends, so a mount that is still inside cannot lose a file to it. */
export function removeWorkFolder(path: string): void {
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    (entry.isDirectory() ? removeEmptyFolder : unlinkSync)(join(path, entry.name));
  }
  removeEmptyFolder(path);
}
