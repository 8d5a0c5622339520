import { statSync } from 'node:fs';
import { join } from 'node:path';
import { CofferError, fileError } from '../base/errors';
import { CONFIGURATION, isSet, readPreferences } from './configuration-file';
import type { Favorite, ImportSummary } from './favorites';
import { readSettingsFile } from './files';
import { FAVORITES, HISTORY, KEYFILES, readFavorites, readPaths } from './list-files';
import { configHome, type SettingsStore } from './store';
import { parseEntries, type Entry, type FileFormat } from './xml';

const FILE_FORMATS = [CONFIGURATION, FAVORITES, HISTORY, KEYFILES];

/** Where VeraCrypt for Linux keeps its settings. */
export const veraCryptFolder = (): string => join(configHome(), 'VeraCrypt');

const isWindowsPath = (path: string): boolean => /^([a-z]:|\\)/i.test(path);

/** Reads a settings folder or one file. In a folder each file is recognized by its name, and alone by its contents. */
function readSource(source: string): Map<FileFormat, Entry[]> {
  let isFolder: boolean;
  try {
    isFolder = statSync(source).isDirectory();
  } catch (error) {
    throw fileError(error, source);
  }
  const found = new Map<FileFormat, Entry[]>();
  for (const format of FILE_FORMATS) {
    const path = isFolder ? join(source, format.fileName) : source;
    const bytes = readSettingsFile(path);
    const entries = bytes && parseEntries(bytes, format, path);
    if (entries) found.set(format, entries);
  }
  if (found.size === 0) throw new CofferError('settings-not-found', { path: source });
  return found;
}

/**
 * Drops a default mount directory of VeraCrypt's, such as /media/veracrypt1, so that Coffer uses its own for the slot.
 */
const withoutStockDirectory = (favorite: Favorite): Favorite =>
  /^\/(media|mnt|run\/media)\/veracrypt\d+$/.test(favorite.directory ?? '')
    ? { ...favorite, directory: undefined }
    : favorite;

/**
 * Merges VeraCrypt's settings, of either edition, into Coffer's. `source` is its settings folder or one file of it, and
 * is never changed. Throws 'settings-not-found', a file error, or what `parseEntries` throws; nothing is imported
 * unless all of the source can be read.
 */
export function importFromVeraCrypt(store: SettingsStore, source: string = veraCryptFolder()): ImportSummary {
  const found = readSource(source);
  const entriesOf = (format: FileFormat): Entry[] => found.get(format) ?? [];
  const ignored = new Set<string>();
  const preferences = readPreferences(entriesOf(CONFIGURATION), (key) => ignored.add(key));
  const keyfiles = readPaths(entriesOf(KEYFILES));
  const history = readPaths(entriesOf(HISTORY));
  const allOnLogon = isSet(entriesOf(CONFIGURATION), 'MountFavoritesOnLogon');
  const current = store.load();
  const favorites = readFavorites(entriesOf(FAVORITES), (key) => ignored.add(key))
    .filter(({ path }) => !current.favorites.some((existing) => existing.path === path))
    .map((favorite) => ({ ...withoutStockDirectory(favorite), mountOnLogon: favorite.mountOnLogon || allOnLogon }));

  const paths = [...favorites.map(({ path }) => path), ...keyfiles, preferences.tokenLibrary ?? ''];
  // Either of these would make every later mount fail.
  if (keyfiles.some(isWindowsPath)) preferences.useKeyfiles = false;
  if (isWindowsPath(preferences.tokenLibrary ?? '')) delete preferences.tokenLibrary;

  store.updatePreferences(preferences);
  store.saveFavorites([...current.favorites, ...favorites]);
  store.saveDefaultKeyfiles([...new Set([...current.defaultKeyfiles, ...keyfiles])]);
  const kept = store.addToHistory(...history).history;
  return {
    preferences: Object.keys(preferences).length,
    favorites: favorites.length,
    history: history.filter((path) => kept.includes(path)).length,
    defaultKeyfiles: keyfiles.length,
    windowsPaths: paths.filter(isWindowsPath),
    ignoredKeys: [...ignored],
  };
}
