import { Menu, Tray, type MenuItemConstructorOptions } from 'electron';
import { favoriteName, isLost, placeFavorites, slotLabel, type Favorite } from '../../../core';
import { isDismountedAnyway } from '../../shared/dismount-failures';
import type { SharedState } from '../../shared/state';
import { distFile } from '../bridge/pages';
import { openWindow } from '../bridge/windows';
import { postToWindow } from '../state/inbox';
import { follow, state } from '../state/state';
import { loadLanguage, t } from '../state/text';
import { dismountUnattended } from '../volumes/dismounting';
import { openInFileManager } from '../volumes/file-manager';
import { quit, showMainWindow, toggleMainWindow } from './main-window';

interface TrayVolume {
  slot: number;
  name: string;
  canOpen: boolean;
}

function describe({ slots, favorites, language, preferences }: SharedState): {
  shown: boolean;
  language: string;
  icon: string;
  volumes: TrayVolume[];
  dismounted: Favorite[];
} {
  return {
    shown: preferences.backgroundTask,
    language,
    icon: slots.length > 0 && preferences.differentTrayIcon ? 'coffer-mounted-64.png' : 'coffer-64.png',
    dismounted: [...placeFavorites({ slots, favorites }).values()],
    volumes: slots.map((volume) =>
      isLost(volume)
        ? { slot: volume.slot, name: '?', canOpen: false }
        : { slot: volume.slot, name: volume.label || volume.path, canOpen: volume.directory !== undefined },
    ),
  };
}

/** Dismounts without a prompt. A volume that stays mounted is handed to the main window, which can offer force. */
async function dismount(which: number | 'all'): Promise<void> {
  const failures = await dismountUnattended(which, false);
  for (const failure of failures) {
    postToWindow(isDismountedAnyway(failure) ? { failure } : { request: { dismount: failure.slot } });
  }
}

function item(key: string, click: () => unknown, { slot, name }: Partial<TrayVolume> = {}): MenuItemConstructorOptions {
  const label = t(`desktop:tray.${key}`, { drive: slot && slotLabel(slot), name });
  // A menu takes & as the mark of an access key.
  return { label: label.replaceAll('&', '&&').replace(/\p{Cc}/gu, ' '), click };
}

function buildMenu(volumes: TrayVolume[], dismounted: Favorite[]): Menu {
  const groups = [
    [item('toggle', toggleMainWindow)],
    [
      item('autoMount', () => postToWindow({ request: { autoMount: ['devices'] } })),
      item('mountFavorites', () => postToWindow({ request: { autoMount: ['favorites'] } })),
      item('dismountAll', () => dismount('all')),
    ],
    volumes
      .filter(({ canOpen }) => canOpen)
      .map((volume) => item('open', () => openInFileManager(volume.slot), volume)),
    volumes.map((volume) => item('dismount', () => dismount(volume.slot), volume)),
    dismounted.map((favorite) =>
      item('mount', () => postToWindow({ favorites: [favorite] }), {
        slot: favorite.slot,
        name: favoriteName(favorite),
      }),
    ),
    [
      item('help', () => openWindow('manual')),
      item('preferences', () => postToWindow({ command: 'preferences' })),
      item('about', () => postToWindow({ command: 'about' })),
    ],
    [item('exit', () => (state.slots.length > 0 ? postToWindow({ command: 'exitWithVolumes' }) : quit()))],
  ];
  const separator: MenuItemConstructorOptions = { type: 'separator' };
  return Menu.buildFromTemplate(groups.flatMap((group) => (group.length > 0 ? [separator, ...group] : [])).slice(1));
}

let tray: Tray | undefined;

async function redraw(): Promise<void> {
  await loadLanguage(state.language);
  const { shown, icon, volumes, dismounted } = describe(state);
  if (!shown) {
    tray?.destroy();
    tray = undefined;
    return;
  }
  const image = distFile('renderer', 'icons', icon);
  if (tray) tray.setImage(image);
  else tray = new Tray(image).on('click', showMainWindow);
  tray.setToolTip('Coffer');
  tray.setContextMenu(buildMenu(volumes, dismounted));
}

/** Shows the tray icon while the background task is on, and keeps its menu up to date. */
export const startTray = (): void => follow(describe, redraw);
