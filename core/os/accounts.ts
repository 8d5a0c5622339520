// Which user Coffer acts for, which under sudo is not the user that the process runs as.
import { userInfo } from 'node:os';
import { CofferError } from '../base/errors';
import { tryProgram } from './programs';

export interface Account {
  uid: number;
  gid: number;
}

const ownAccount = (): Account => ({ uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 });

/** Returns the user who ran sudo, or undefined unless this process became root through sudo. */
export function sudoUser(): Account | undefined {
  const [uid, gid] = [process.env.SUDO_UID, process.env.SUDO_GID].map((text) =>
    /^\d{1,9}$/.test(text ?? '') ? Number(text) : 0,
  );
  return ownAccount().uid === 0 && uid > 0 ? { uid, gid } : undefined;
}

/** The account that owns a new mount or filesystem: the user who ran sudo, or else this process's own. */
export const actingUser = (): Account => sudoUser() ?? ownAccount();

/** The name of the user who owns new mounts. Throws if that user has no name. */
export const actingUserName = (): string => (sudoUser() && process.env.SUDO_USER) || userInfo().username;

/**
 * Makes this root process act from now on as if `user` (a name or number) had run it through sudo. Without a user, root
 * acts for itself. Throws 'owner-unknown' if there is no such user.
 */
export async function actOnBehalfOf(user: string | undefined): Promise<void> {
  delete process.env.SUDO_UID;
  if (user === undefined) return;
  const { status, stdout } = await tryProgram('getent', ['passwd', '--', user]);
  if (status !== 0) throw new CofferError('owner-unknown', { option: user });
  const [SUDO_USER, , SUDO_UID, SUDO_GID] = stdout.split(':');
  Object.assign(process.env, { SUDO_USER, SUDO_UID, SUDO_GID });
}
