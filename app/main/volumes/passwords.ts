import { mixCredentials, PasswordCache, withSecret, type Credentials, type Operation } from '../../../core';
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
