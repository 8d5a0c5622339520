import { favoriteOf, type Favorite } from '../../../../core/pure';
import { mountFavorites } from '../../flows/mounting';
import { call } from '../../frame/bridge';
import { openDialog } from '../../frame/dialogs';
import { choose, confirm, tell } from '../../frame/messages';
import { pickFolder } from '../../frame/pickers';
import { useShared } from '../../frame/shared-state';
import { t } from '../../frame/text';
import { selectedVolume } from '../selection';
import type { Command } from './command';

const organize = (initial: Favorite[], selected = 0): Promise<unknown> =>
  openDialog(() => import('../../dialogs/FavoritesDialog'), { initial, selected });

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

export const settingCommands = {
  addFavorite: { enabled: () => selectedVolume() !== undefined, run: addFavorite },
  organizeFavorites: { run: () => organize(useShared.getState().favorites) },
  mountFavorites: {
    enabled: () => useShared.getState().favorites.length > 0,
    run: () => mountFavorites(useShared.getState().favorites),
  },
  language: { run: () => openDialog(() => import('../../dialogs/LanguageDialog'), {}) },
  hotKeys: { run: () => openDialog(() => import('../../dialogs/HotKeysDialog'), {}) },
  performance: { run: () => openDialog(() => import('../../dialogs/PerformanceDialog'), {}) },
  defaultKeyfiles: { run: () => openDialog(() => import('../../dialogs/DefaultKeyfilesDialog'), {}) },
  defaultParameters: { run: () => openDialog(() => import('../../dialogs/DefaultParametersDialog'), {}) },
  tokens: { run: () => openDialog(() => import('../../dialogs/TokenPreferencesDialog'), {}) },
  importSettings: { run: importSettings },
  preferences: { run: () => openDialog(() => import('../../dialogs/PreferencesDialog'), {}) },
  manual: manualAt('README'),
  tutorial: manualAt('tutorial'),
  troubleshooting: manualAt('troubleshooting'),
  about: { run: () => openDialog(() => import('../../dialogs/AboutDialog'), {}) },
  exitWithVolumes: {
    run: async () => (await confirm({ message: t('main:exitWithVolumes'), defaultNo: true })) && call('quit'),
  },
} satisfies Record<string, Command>;
