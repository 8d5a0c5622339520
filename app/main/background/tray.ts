import { Menu, Tray, type MenuItemConstructorOptions } from 'electron';
import { isLost, slotLabel } from '../../../core';
import type { SharedState } from '../../shared/state';
import { distFile } from '../bridge/pages';
import { openWindow } from '../bridge/windows';
import { postToWindow, type Errand } from '../state/inbox';
import { follow, state } from '../state/state';
import { loadLanguage, t } from '../state/text';
import { dismountUnattended } from '../volumes/dismounting';
import { openInFileManager } from '../volumes/file-manager';
import { ensureMainWindow, quit, showMainWindow, toggleMainWindow } from './main-window';

interface TrayVolume {
  slot: number;
  name: string;
  canOpen: boolean;
}

function describe({ slots, language, preferences }: SharedState): {
  shown: boolean;
  language: string;
  icon: string;
  volumes: TrayVolume[];
} {
  return {
    shown: preferences.backgroundTask,
    language,
    icon: slots.length > 0 && preferences.differentTrayIcon ? 'coffer-mounted-64.png' : 'coffer-64.png',
    volumes: slots.map((volume) =>
      isLost(volume)
        ? { slot: volume.slot, name: '?', canOpen: false }
        : { slot: volume.slot, name: volume.label || volume.path, canOpen: volume.directory !== undefined },
    ),
  };
}

function post(errand: Errand): void {
  ensureMainWindow();
  postToWindow(errand);
}

/** The window takes over only what needs a question, such as whether to force. */
async function dismount(which: number | 'all'): Promise<void> {
  const failures = await dismountUnattended(which, false);
  for (const failure of failures) {
    post(failure.code === 'dismounted-unsaved' ? { failure } : { request: { dismount: failure.slot } });
  }
}

function item(key: string, click: () => unknown, { slot, name }: Partial<TrayVolume> = {}): MenuItemConstructorOptions {
  const label = t(`desktop:tray.${key}`, { drive: slot && slotLabel(slot), name });
  // A menu takes & as the mark of an access key.
  return { label: label.replaceAll('&', '&&').replace(/\p{Cc}/gu, ' '), click };
}

function buildMenu(volumes: TrayVolume[]): Menu {
  const groups = [
    [item('toggle', toggleMainWindow)],
    [
      item('autoMount', () => post({ request: { autoMount: ['devices'] } })),
      item('mountFavorites', () => post({ request: { autoMount: ['favorites'] } })),
      item('dismountAll', () => dismount('all')),
    ],
    volumes
      .filter(({ canOpen }) => canOpen)
      .map((volume) => item('open', () => openInFileManager(volume.slot), volume)),
    volumes.map((volume) => item('dismount', () => dismount(volume.slot), volume)),
    [
      item('help', () => openWindow('manual')),
      item('preferences', () => post({ command: 'preferences' })),
      item('about', () => post({ command: 'about' })),
    ],
    [item('exit', () => (state.slots.length > 0 ? post({ command: 'exitWithVolumes' }) : quit()))],
  ];
  const separator: MenuItemConstructorOptions = { type: 'separator' };
  return Menu.buildFromTemplate(groups.flatMap((group) => (group.length > 0 ? [separator, ...group] : [])).slice(1));
}

let tray: Tray | undefined;

async function redraw(): Promise<void> {
  await loadLanguage(state.language);
  const { shown, icon, volumes } = describe(state);
  if (!shown) {
    tray?.destroy();
    tray = undefined;
    return;
  }
  const image = distFile('renderer', 'icons', icon);
  if (tray) tray.setImage(image);
  else tray = new Tray(image).on('click', showMainWindow);
  tray.setToolTip('Coffer');
  tray.setContextMenu(buildMenu(volumes));
}

export const startTray = (): void => follow(describe, redraw);
