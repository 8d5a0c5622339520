import { globalShortcut } from 'electron';
import { HOT_KEY_ACTIONS, type HotKeys } from '../../../core';
import { ACTION_OF_HOT_KEY } from '../../shared/hot-key-actions';
import { bindShortcuts } from '../desktop/shortcuts-portal';
import { follow, state, updateState } from '../state/state';
import { loadLanguage, t } from '../state/text';
import { runAction } from './actions';

/** Whether this is a Wayland session, where a shortcut is only a request to the desktop. */
export const desktopDecidesHotKeys = (): boolean =>
  process.env.XDG_SESSION_TYPE === 'wayland' || Boolean(process.env.WAYLAND_DISPLAY);

const registered = new Set<string>();

/** Runs the action that the preferences now assign to this shortcut, which may not be the one it was registered for. */
function onPressed(shortcut: string): void {
  const action = HOT_KEY_ACTIONS.find((each) => state.preferences.hotKeys[each] === shortcut);
  if (action) void runAction(ACTION_OF_HOT_KEY[action]);
}

function register(shortcut: string): boolean {
  try {
    if (!registered.has(shortcut) && globalShortcut.register(shortcut, () => onPressed(shortcut))) {
      registered.add(shortcut);
    }
  } catch {
    // Electron has no name for this key.
  }
  return registered.has(shortcut);
}

function release(shortcut: string): void {
  globalShortcut.unregister(shortcut);
  registered.delete(shortcut);
}

/** Whether Coffer can register this global shortcut. On Wayland that cannot be known, and the answer is true. */
export function isShortcutFree(shortcut: string): boolean {
  if (registered.has(shortcut) || desktopDecidesHotKeys()) return true;
  const free = register(shortcut);
  if (free) release(shortcut);
  return free;
}

function registerAll(hotKeys: HotKeys): void {
  [...registered].filter((shortcut) => !Object.values(hotKeys).includes(shortcut)).forEach(release);
  updateState({ refusedHotKeys: HOT_KEY_ACTIONS.filter((action) => hotKeys[action] && !register(hotKeys[action])) });
}

let giveBack: (() => void) | undefined;

async function requestFromDesktop(): Promise<void> {
  await loadLanguage(state.language);
  const { hotKeys } = state.preferences;
  const shortcuts = HOT_KEY_ACTIONS.filter((action) => hotKeys[action]).map((action) => ({
    // With the keys in its name, a shortcut that the user has changed in Coffer is a new one to the desktop.
    id: `${ACTION_OF_HOT_KEY[action]}-${hotKeys[action]}`,
    description: t(`dialogs:hotKeys.actions.${action}`),
    keys: hotKeys[action]!,
    run: () => runAction(ACTION_OF_HOT_KEY[action]),
  }));
  giveBack?.();
  giveBack = shortcuts.length > 0 ? bindShortcuts(shortcuts) : undefined;
}

/** Registers the hot keys of the preferences, and keeps them up to date. */
export const startHotKeys = (): void =>
  follow(({ preferences }) => preferences.hotKeys, desktopDecidesHotKeys() ? requestFromDesktop : registerAll);
