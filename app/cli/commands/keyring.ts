import { resolve } from 'node:path';
import { examineVolume } from '../../../core';
import { withCredentials } from '../credentials';
import type { Session } from '../session';

/**
 * Runs --remember-password: checks the credentials, and stores them in the desktop's keyring. Throws
 * 'no-header-matched', and what `Keyring.remember` throws.
 */
export async function rememberPassword(session: Session): Promise<void> {
  const path = resolve(await session.operand('volume'));
  await withCredentials(session, path, async (credentials) => {
    const { kind, kdf, trueCrypt } = await examineVolume({ path, credentials }, session.operation);
    await session.keyring.remember(path, { ...credentials, kdf, trueCrypt }, kind);
  });
  session.report('remembered', { path });
}

/** Runs --forget-password: deletes the volume's entry from the desktop's keyring. Throws what `Keyring.forget` throws. */
export async function forgetPassword(session: Session): Promise<void> {
  const path = resolve(await session.operand('volume'));
  if (await session.keyring.forget(path)) session.report('forgotten', { path });
  else session.notify({ code: 'keyring-entry-missing' });
}
