import { mixCredentials, PasswordCache, withSecret, type Credentials, type Operation } from '../../../core';
import { broadcast } from '../bridge/events';
import { dropMountRequests } from '../state/inbox';
import { state, updateState } from '../state/state';

export const passwordCache = new PasswordCache();

/** Adds the password, with its keyfiles mixed in, to the cache. Throws if a keyfile cannot be read. */
export async function cachePassword(credentials: Credentials, volume: string, operation: Operation): Promise<void> {
  const pim = state.preferences.cachePim ? (credentials.pim ?? 0) : 0;
  await withSecret(await mixCredentials(credentials, volume, operation), (password) =>
    passwordCache.add({ password, pim }),
  );
  updateState({ cachedPasswords: passwordCache.size });
}

/** Wipes the cached passwords. */
export function wipeCache(): void {
  passwordCache.wipe();
  updateState({ cachedPasswords: 0 });
}

let untilForgotten = new AbortController();

/**
 * Returns the operation with a signal that `forgetPasswords` aborts too, so that no volume opens behind a screen that
 * has been locked meanwhile.
 */
export const cancelledOnForget = (operation: Operation): Operation => ({
  ...operation,
  signal: AbortSignal.any([untilForgotten.signal, ...(operation.signal ? [operation.signal] : [])]),
});

/**
 * Cancels every prompt and every mount under way, and makes the windows drop what was typed. It leaves the cache alone.
 */
export function forgetPasswords(): void {
  untilForgotten.abort();
  untilForgotten = new AbortController();
  dropMountRequests();
  broadcast('forget', undefined);
}

/** Does the Wipe Cache command: forgets the typed passwords and wipes the cached ones. */
export function wipeAllPasswords(): void {
  forgetPasswords();
  wipeCache();
}
