import { z } from 'zod';
import { favoriteSchema, importFromVeraCrypt, preferenceChangesSchema, veraCryptFolder } from '../../../core';
import { expandHome } from '../../shared/home-path';
import { keyfilesSchema, pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { publishSettings, reloadSettings, store, updatePreferences } from '../state/settings';
import { defineFileCall } from './file-call';

const MAX_FAVORITES = 1000;

export const settingsCalls = {
  updatePreferences: defineCall(preferenceChangesSchema, ({ tokenLibrary, ...changes }) =>
    updatePreferences({ ...changes, tokenLibrary: tokenLibrary && expandHome(tokenLibrary) }),
  ),
  saveFavorites: defineCall(z.array(favoriteSchema).max(MAX_FAVORITES), (favorites) =>
    publishSettings(
      store.saveFavorites(favorites.map((favorite) => ({ ...favorite, path: expandHome(favorite.path) }))),
    ),
  ),
  saveDefaultKeyfiles: defineCall(keyfilesSchema, (paths) => publishSettings(store.saveDefaultKeyfiles(paths))),
  clearHistory: defineCall(z.void(), () => publishSettings(store.clearHistory())),
  veraCryptFolder: defineCall(z.void(), veraCryptFolder),
  importSettings: defineFileCall(pathSchema, (source) => {
    const summary = importFromVeraCrypt(store, source);
    reloadSettings();
    return summary;
  }),
};
