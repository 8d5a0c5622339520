// The main window lives as long as the program: hidden, it still runs the errands that may need a prompt.
import { app, BrowserWindow } from 'electron';
import { send } from '../bridge/events';
import { findWindow, guardedWindow, openWindow, raiseWindow } from '../bridge/windows';
import { reloadSettings, saveQuietly, store } from '../state/settings';
import { follow, state } from '../state/state';
import { wipeCache } from '../volumes/passwords';
import { refreshSlots } from '../volumes/slots';
import { closeTokenSessions } from '../volumes/tokens';

const RESIZE_SETTLE_MS = 500;

let quitting = false;
let errandsRunning = false;
/** The user has closed it, as opposed to hiding it or starting without it. */
let dismissed = false;

/** Volumes stay mounted: each has a process of its own. */
export function quit(): void {
  const busy = guardedWindow();
  if (busy) {
    raiseWindow(busy);
    return send(busy, 'closeWanted', undefined);
  }
  quitting = true;
  wipeCache();
  closeTokenSessions();
  app.quit();
}

function quitIfDone(): void {
  const { backgroundTask, exitWhenNoVolumes } = state.preferences;
  const needed = backgroundTask && !(exitWhenNoVolumes && dismissed && state.slots.length === 0);
  const main = findWindow('main');
  const inUse = BrowserWindow.getAllWindows().some((window) => window !== main || window.isVisible());
  if (!needed && !inUse && !errandsRunning && !quitting && !main?.isMinimized()) quit();
}

/** A hidden window that is at work keeps the program alive. */
export function setErrandsRunning(running: boolean): void {
  errandsRunning = running;
  quitIfDone();
}

function rememberSize(window: BrowserWindow): void {
  if (window.isDestroyed()) return;
  const { width, height } = window.getNormalBounds();
  const size = { windowWidth: width, windowHeight: height, windowMaximized: window.isMaximized() };
  saveQuietly(() => store.updatePreferences(size));
}

export function openMainWindow(hidden: boolean): BrowserWindow {
  const { windowWidth: width, windowHeight: height, windowMaximized: maximized } = state.preferences;
  const window = openWindow('main', { hidden, maximized, size: width && height ? { width, height } : undefined });
  let resizing: NodeJS.Timeout | undefined;
  window.on('resize', () => {
    clearTimeout(resizing);
    resizing = setTimeout(rememberSize, RESIZE_SETTLE_MS, window);
  });
  window.on('show', () => {
    dismissed = false;
    void refreshSlots();
  });
  window.on('focus', reloadSettings);
  window.on('close', (event) => {
    if (quitting || event.defaultPrevented) return;
    event.preventDefault();
    if (state.preferences.wipeCacheOnExit) wipeCache();
    dismissed = true;
    window.hide();
    quitIfDone();
  });
  return window;
}

/** Also brings back a window whose page has crashed. */
export function showMainWindow(): void {
  const window = findWindow('main');
  if (window) raiseWindow(window);
  else openMainWindow(false);
}

/** For an errand: the window shows itself if it has something to ask. */
export const ensureMainWindow = (): void => void (findWindow('main') ?? openMainWindow(true));

export function toggleMainWindow(): void {
  const window = findWindow('main');
  if (window?.isVisible() && !window.isMinimized()) window.hide();
  else showMainWindow();
}

export function manageLifetime(): void {
  app.on('before-quit', () => (quitting = true));
  // Without a listener, Electron would end the background task along with a crashed page.
  app.on('window-all-closed', quitIfDone);
  app.on('browser-window-created', (_event, window) => window.on('closed', () => setImmediate(quitIfDone)));
  follow(
    ({ slots }) => slots.length === 0,
    () => dismissed && quitIfDone(),
  );
}
