import { mixCredentials, PasswordCache, withSecret, type Credentials, type Operation } from '../../../core';
import { broadcast } from '../bridge/events';
import { dropMountRequests } from '../state/inbox';
import { state, updateState } from '../state/state';

export const passwordCache = new PasswordCache();

export async function cachePassword(credentials: Credentials, volume: string, operation: Operation): Promise<void> {
  const pim = state.preferences.cachePim ? (credentials.pim ?? 0) : 0;
  await withSecret(await mixCredentials(credentials, volume, operation), (password) =>
    passwordCache.add({ password, pim }),
  );
  updateState({ cachedPasswords: passwordCache.size });
}

export function wipeCache(): void {
  passwordCache.wipe();
  updateState({ cachedPasswords: 0 });
}

let untilForgotten = new AbortController();

/** A volume must not open behind a screen that was locked in the meantime. */
export const cancelledOnForget = (operation: Operation): Operation => ({
  ...operation,
  signal: AbortSignal.any([untilForgotten.signal, ...(operation.signal ? [operation.signal] : [])]),
});

/** Cancels every prompt and every mount under way, and makes the windows drop what was typed. The cache is apart. */
export function forgetPasswords(): void {
  untilForgotten.abort();
  untilForgotten = new AbortController();
  dropMountRequests();
  broadcast('forget', undefined);
}

/** What Wipe Cache does. */
export function wipeAllPasswords(): void {
  forgetPasswords();
  wipeCache();
}
