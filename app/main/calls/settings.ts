import { z } from 'zod';
import { favoriteSchema, importFromVeraCrypt, preferenceChangesSchema, veraCryptFolder } from '../../../core';
import { expandHome } from '../../shared/home-path';
import { keyfilesSchema, pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { publishSettings, reloadSettings, store, updatePreferences } from '../state/settings';
import { saveFavorites } from '../volumes/favorites';
import { defineFileCall } from './file-call';

const MAX_FAVORITES = 1000;

/** The calls that change the settings. Each change is saved and then sent to every window. */
export const settingsCalls = {
  /** Changes the given preferences, and leaves the others as they are. */
  updatePreferences: defineCall(preferenceChangesSchema, ({ tokenLibrary, ...changes }) =>
    updatePreferences({ ...changes, tokenLibrary: tokenLibrary && expandHome(tokenLibrary) }),
  ),
  /** Replaces the list of favorite volumes. */
  saveFavorites: defineCall(z.array(favoriteSchema).max(MAX_FAVORITES), (favorites) =>
    saveFavorites(favorites.map((favorite) => ({ ...favorite, path: expandHome(favorite.path) }))),
  ),
  /** Replaces the list of default keyfiles. */
  saveDefaultKeyfiles: defineCall(keyfilesSchema, (paths) => publishSettings(store.saveDefaultKeyfiles(paths))),
  /** Erases the list of recently used volumes. */
  clearHistory: defineCall(z.void(), () => publishSettings(store.clearHistory())),
  /** Returns the folder in which VeraCrypt for Linux keeps its settings. */
  veraCryptFolder: defineCall(z.void(), veraCryptFolder),
  /** Merges VeraCrypt's settings from this folder or file into Coffer's, and returns a summary. */
  importSettings: defineFileCall(pathSchema, (source) => {
    const summary = importFromVeraCrypt(store, source);
    reloadSettings();
    return summary;
  }),
};
