import { PasswordCache, type Operation } from '../../../core';
import { broadcast } from '../bridge/events';
import { dropMountRequests } from '../state/inbox';
import { state, updateState } from '../state/state';
import { dropSecurityKeyfile } from './security-keys';

export const passwordCache = new PasswordCache();

/** Adds a copy of a password that has its keyfiles mixed in to the cache, and its PIM if the preferences say so. */
export function cachePassword(password: Uint8Array, pim = 0): void {
  passwordCache.add({ password, pim: state.preferences.cachePim ? pim : 0 });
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
  dropSecurityKeyfile();
  broadcast('forget', undefined);
}

/** Does the Wipe Cache command: forgets the typed passwords and wipes the cached ones. */
export function wipeAllPasswords(): void {
  forgetPasswords();
  wipeCache();
}
