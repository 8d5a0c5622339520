import { favoriteOf, type Favorite } from '../../../core/pure';
import { mountFavorites } from '../flows/mounting';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { pickFolder } from '../frame/pickers';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { choose, confirm, tell } from '../parts/messages';
import type { MenuEntry } from '../parts/PopupMenu';
import { entryOf, type Command } from './command';
import { selectedVolume } from './selection';

const organize = (initial: Favorite[], selected = 0): Promise<unknown> =>
  openDialog(() => import('../dialogs/settings/FavoritesDialog'), { initial, selected });

async function addFavorite(): Promise<unknown> {
  const volume = selectedVolume()!;
  // /dev/sdb1 may be /dev/sdc1 tomorrow.
  const path = volume.hostIsDevice ? await call('stableDevicePath', volume.path) : volume.path;
  const { favorites } = useShared.getState();
  const known = favorites.findIndex((favorite) => favorite.path === path);
  const added = { ...favoriteOf(volume), path, useVolumeId: volume.hostIsDevice && path === volume.path };
  return known >= 0 ? organize(favorites, known) : organize([...favorites, added], favorites.length);
}

async function importSettings(): Promise<void> {
  const usual = await call('veraCryptFolder');
  const choices = [
    { id: 'usual', label: t('main:import.usual') },
    { id: 'other', label: t('main:import.other') },
    { id: 'cancel', label: t('common:cancel') },
  ];
  const choice = await choose({ kind: 'question', message: t('main:import.question', { path: usual }), choices });
  const source =
    choice === 'usual' ? usual : choice === 'other' && (await pickFolder(t('main:commands.importSettings')));
  if (!source) return;
  const { windowsPaths, ignoredKeys, ...counts } = await call('importSettings', source);
  const remarks = [
    windowsPaths.length > 0 && t('common:imported.windowsPaths', { paths: windowsPaths.join(', ') }),
    ignoredKeys.length > 0 && t('common:imported.ignored', { keys: ignoredKeys.join(', ') }),
  ];
  await tell({
    kind: 'success',
    message: t('common:imported.summary', counts),
    detail: remarks.filter(Boolean).join('\n'),
  });
}

const manualAt = (page: string): Command => ({
  run: () => call('openWindow', { name: 'manual', parameters: { page } }),
});

const SETTINGS_DIALOGS = {
  language: { run: () => openDialog(() => import('../dialogs/settings/LanguageDialog'), {}) },
  hotKeys: { run: () => openDialog(() => import('../dialogs/settings/HotKeysDialog'), {}) },
  performance: { run: () => openDialog(() => import('../dialogs/settings/PerformanceDialog'), {}) },
  defaultKeyfiles: { run: () => openDialog(() => import('../dialogs/settings/DefaultKeyfilesDialog'), {}) },
  defaultParameters: { run: () => openDialog(() => import('../dialogs/settings/DefaultParametersDialog'), {}) },
  tokens: { run: () => openDialog(() => import('../dialogs/settings/TokenPreferencesDialog'), {}) },
} satisfies Record<string, Command>;

/** In the Settings menu, and behind a button in Preferences. */
export const MORE_SETTINGS: (keyof typeof SETTINGS_DIALOGS)[][] = [
  ['language', 'hotKeys'],
  ['performance'],
  ['defaultKeyfiles', 'defaultParameters', 'tokens'],
];

function openPreferences(): Promise<unknown> {
  const moreSettings = (): MenuEntry[][] =>
    MORE_SETTINGS.map((group) => group.map((id) => entryOf(id, SETTINGS_DIALOGS[id])));
  return openDialog(() => import('../dialogs/settings/PreferencesDialog'), { moreSettings });
}

export const settingCommands = {
  addFavorite: { enabled: () => selectedVolume() !== undefined, run: addFavorite },
  organizeFavorites: { run: () => organize(useShared.getState().favorites) },
  mountFavorites: {
    enabled: () => useShared.getState().favorites.length > 0,
    run: () => mountFavorites(useShared.getState().favorites),
  },
  ...SETTINGS_DIALOGS,
  importSettings: { run: importSettings },
  preferences: { run: openPreferences },
  manual: manualAt('README'),
  tutorial: manualAt('tutorial'),
  troubleshooting: manualAt('troubleshooting'),
  about: { run: () => openDialog(() => import('../dialogs/tools/AboutDialog'), {}) },
  exitWithVolumes: {
    run: async () => (await confirm({ message: t('main:exitWithVolumes'), defaultNo: true })) && call('quit'),
  },
} satisfies Record<string, Command>;
