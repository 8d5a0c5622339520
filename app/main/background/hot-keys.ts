import { globalShortcut } from 'electron';
import { HOT_KEY_ACTIONS, type HotKeys } from '../../../core';
import { ACTION_OF_HOT_KEY } from '../../shared/hot-key-actions';
import { follow, updateState } from '../state/state';
import { runAction } from './actions';

/** A Wayland desktop keeps global shortcuts to itself, even where registering one seems to succeed. */
export const desktopAllowsHotKeys = (): boolean => process.env.XDG_SESSION_TYPE !== 'wayland';

function register(shortcut: string, run: () => void): boolean {
  try {
    return globalShortcut.register(shortcut, run);
  } catch {
    return false;
  }
}

/** False if another program has it. */
export function isShortcutFree(shortcut: string): boolean {
  if (globalShortcut.isRegistered(shortcut)) return true;
  const free = register(shortcut, () => undefined);
  if (free) globalShortcut.unregister(shortcut);
  return free;
}

function registerAll(hotKeys: HotKeys): void {
  globalShortcut.unregisterAll();
  const refusedHotKeys = HOT_KEY_ACTIONS.filter((action) => {
    const shortcut = hotKeys[action];
    return shortcut && !register(shortcut, () => void runAction(ACTION_OF_HOT_KEY[action]));
  });
  updateState({ refusedHotKeys });
}

export const startHotKeys = (): void => follow(({ preferences }) => preferences.hotKeys, registerAll);
