import {
  CofferError,
  debugLog,
  favoritePath,
  isSecurityKeyPath,
  Keyring,
  toFailure,
  type Credentials,
  type MountedVolume,
  type Operation,
} from '../../../core';
import { postToWindow } from '../state/inbox';
import { store } from '../state/settings';
import { state } from '../state/state';

/** The desktop's keyring, for work that `operation` can cancel. */
export const keyringFor = ({ signal }: Operation): Keyring => new Keyring(store, { attended: true, signal });

/** The path that the keyring and the key lists know a volume by. For a Volume ID, that is its favorite's. */
export const storedPathOf = (path: string): string =>
  state.favorites.find((favorite) => favoritePath(favorite) === path)?.path ?? path;

/**
 * Returns the volume's remembered credentials with the security key that `given` names, if any. The caller wipes the
 * password. Throws 'no-header-matched' if the keyring does not give them, which leads to the prompt.
 */
export async function recallCredentials(path: string, given: Credentials, operation: Operation): Promise<Credentials> {
  const recalled = await keyringFor(operation).recall(storedPathOf(path));
  if (!recalled) throw new CofferError('no-header-matched');
  const securityKeys = given.keyfiles?.filter(isSecurityKeyPath) ?? [];
  return { ...recalled, keyfiles: [...(recalled.keyfiles ?? []), ...securityKeys] };
}

/** Stores the credentials that have mounted a volume. A failure is shown in the window, and the volume stays mounted. */
export async function rememberCredentials(
  path: string,
  credentials: Credentials,
  { kdf, trueCrypt, type }: MountedVolume,
  operation: Operation,
): Promise<void> {
  try {
    await keyringFor(operation).remember(storedPathOf(path), { ...credentials, kdf, trueCrypt }, type);
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

/** Gives the keyring a volume's new credentials. They are in force by now, so a failure is only a notice. */
export async function updateKeyring(path: string, credentials: Credentials, operation: Operation): Promise<void> {
  try {
    // This is not cancelled with the operation, since a paused re-encryption has its new password already.
    await keyringFor({}).update(path, credentials);
  } catch (error) {
    debugLog('updating the keyring', error);
    operation.onNotice?.({ code: 'keyring-not-saved' });
  }
}
