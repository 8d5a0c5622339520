// A favorite remembers where its backup is, and how old that is.
import { resolve } from 'node:path';
import { losesData } from '../files/problems';
import { followLinks } from '../settings/stable-path';
import type { Favorite, Settings } from '../settings/favorites';
import type { SettingsStore } from '../settings/store';
import type { BackupResult } from './back-up';

async function favoritesAt(favorites: Favorite[], path: string): Promise<Favorite[]> {
  const [volume, ...paths] = await Promise.all([resolve(path), ...favorites.map((each) => each.path)].map(followLinks));
  return favorites.filter((_, index) => paths[index] === volume);
}

/** Where the favorite at `path` was last backed up to, if it is one and ever was. */
export async function rememberedDestination(store: SettingsStore, path: string): Promise<string | undefined> {
  return (await favoritesAt(store.loadFavorites(), path)).find((each) => each.backupDestination)?.backupDestination;
}

/**
 * Notes a run in the volume's favorites, and returns the saved settings, or undefined if nothing is to be noted. A
 * hidden volume's run leaves no record, and one that missed files does not make the backup count as fresh.
 */
export async function rememberBackup(store: SettingsStore, result: BackupResult): Promise<Settings | undefined> {
  if (result.kind === 'hidden') return undefined;
  const favorites = store.loadFavorites();
  const own = await favoritesAt(favorites, result.path);
  if (own.length === 0) return undefined;
  for (const favorite of own) {
    if (favorite.backupDestination !== result.destination) favorite.backupTime = undefined;
    if (!result.problems.some(losesData)) favorite.backupTime = result.time;
    favorite.backupDestination = result.destination;
  }
  return store.saveFavorites(favorites);
}
