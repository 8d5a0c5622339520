// After a header is rewritten, a favorite's old PIM, key derivation or Volume ID would have the right password refused.
import type { HeaderRewrite } from '../base/operation';
import type { Favorite, Settings } from './favorites';
import { followLinks } from './stable-path';
import type { SettingsStore } from './store';

/**
 * Returns the favorite with the new header's values. A PIM, key derivation or Volume ID that it did not store before is
 * not stored now.
 */
function updated(favorite: Favorite, { volumeId, kdf, pim, trueCrypt }: HeaderRewrite): Favorite {
  return {
    ...favorite,
    trueCrypt,
    kdf: favorite.kdf && kdf,
    pim: favorite.pim && pim,
    volumeId: favorite.volumeId && volumeId,
  };
}

/**
 * Updates every favorite of the volume whose header was rewritten, and returns the saved settings, or undefined if it
 * has no favorite. Throws if they cannot be saved.
 */
export async function updateFavorites(store: SettingsStore, rewrite: HeaderRewrite): Promise<Settings | undefined> {
  const favorites = store.loadFavorites();
  const [volume, ...paths] = await Promise.all([rewrite.path, ...favorites.map(({ path }) => path)].map(followLinks));
  const matches = favorites.map(({ volumeId, useVolumeId }, index) =>
    useVolumeId && volumeId ? volumeId.toLowerCase() === rewrite.previousVolumeId : paths[index] === volume,
  );
  if (!matches.includes(true)) return undefined;
  return store.saveFavorites(
    favorites.map((favorite, index) => (matches[index] ? updated(favorite, rewrite) : favorite)),
  );
}
