import { type Favorite } from '../../../core/pure';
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

const organize = (initial: Favorite[], selected = 0, lacksPim = false): Promise<unknown> =>
  openDialog(() => import('../dialogs/settings/FavoritesDialog'), { initial, selected, lacksPim });

async function addFavorite(): Promise<unknown> {
  const { slot, path, usesPim, type } = selectedVolume()!;
  const [added, { favoriteIndex }] = await Promise.all([call('newFavorite', slot), call('recognize', path)]);
  const { favorites } = useShared.getState();
  // The window knows the PIM only of a volume that it has mounted itself.
  const lacksPim = usesPim && type !== 'hidden';
  return favoriteIndex >= 0
    ? organize(favorites, favoriteIndex, lacksPim)
    : organize([...favorites, added], favorites.length, lacksPim);
}

const showingEmptyLetters = (shown: boolean): Command => ({
  run: () => call('updatePreferences', { hideEmptyLetters: !shown }),
});

async function importSettings(): Promise<void> {
  const usual = await call('veraCryptFolder');
  const choices = [
    { id: 'usual', label: t('main:import.usual') },
    { id: 'other', label: t('main:import.other') },
    { id: 'cancel', label: t('common:cancel') },
  ];
  const choice = await choose({ kind: 'question', message: t('main:import.question', { path: usual }), choices });
  if (choice !== 'usual' && choice !== 'other') return;
  const source = choice === 'usual' ? usual : await pickFolder(t('main:commands.importSettings'));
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

/** The groups of dialogs that both the Settings menu and a button in Preferences list. */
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

/** The commands for favorites, settings and help. Most of them open the dialog or manual page of the same name. */
export const settingCommands = {
  /** Opens the Favorites dialog at the selected volume, which is added if it is not a favorite yet. */
  addFavorite: { enabled: () => selectedVolume() !== undefined, run: addFavorite },
  /** Opens the Favorites dialog. */
  organizeFavorites: { run: () => organize(useShared.getState().favorites) },
  /** Mounts every favorite that is not mounted. */
  mountFavorites: {
    enabled: () => useShared.getState().favorites.length > 0,
    run: () => mountFavorites(useShared.getState().favorites),
  },
  ...SETTINGS_DIALOGS,
  hideEmptyLetters: showingEmptyLetters(false),
  showEmptyLetters: showingEmptyLetters(true),
  /** Asks where VeraCrypt's settings are, imports them, and shows a summary. */
  importSettings: { run: importSettings },
  preferences: { run: openPreferences },
  manual: manualAt('README'),
  tutorial: manualAt('tutorial'),
  troubleshooting: manualAt('troubleshooting'),
  about: { run: () => openDialog(() => import('../dialogs/tools/AboutDialog'), {}) },
  /** Ends the program after the user has confirmed that, although volumes are mounted. */
  exitWithVolumes: {
    async run() {
      if (await confirm({ message: t('main:exitWithVolumes'), defaultNo: true })) await call('quit');
    },
  },
} satisfies Record<string, Command>;
