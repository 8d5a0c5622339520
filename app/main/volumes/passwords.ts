import { mixCredentials, PasswordCache, withSecret, type Credentials, type Operation } from '../../../core';
import { broadcast } from '../bridge/events';
import { dropMountRequests } from '../state/inbox';
import { state, updateState } from '../state/state';

const cache = new PasswordCache();

export async function cachePassword(credentials: Credentials, volume: string, operation: Operation): Promise<void> {
  const pim = state.preferences.cachePim ? (credentials.pim ?? 0) : 0;
  await withSecret(await mixCredentials(credentials, volume, operation), (password) => cache.add({ password, pim }));
  updateState({ cachedPasswords: cache.size });
}

export function wipeCache(): void {
  cache.wipe();
  updateState({ cachedPasswords: 0 });
}

let held = new AbortController();

/** A volume must not open behind a screen that was locked in the meantime. */
export const cancelledOnForget = (operation: Operation): Operation => ({
  ...operation,
  signal: AbortSignal.any([held.signal, ...(operation.signal ? [operation.signal] : [])]),
});

/** Cancels every prompt and every mount under way, and makes the windows drop what was typed. The cache is apart. */
export function forgetPasswords(): void {
  held.abort();
  held = new AbortController();
  dropMountRequests();
  broadcast('forget', undefined);
}

/** What Wipe Cache does. */
export function wipeAllPasswords(): void {
  forgetPasswords();
  wipeCache();
}

/** Lends the cached passwords as credentials. `known` is what a favorite or a prompt says about the volume. */
export function withCachedCredentials<Result>(
  known: Omit<Credentials, 'password'>,
  use: (candidates: Credentials[]) => Promise<Result>,
): Promise<Result> {
  const { kdf, trueCrypt } = known;
  return cache.lend((entries) =>
    use(entries.map(({ password, pim }) => ({ password, kdf, trueCrypt, pim: trueCrypt ? 0 : known.pim || pim }))),
  );
}
