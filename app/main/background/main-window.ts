// The main window exists only while it shows or has a request to handle: in the tray, Coffer keeps no page in memory.
import { app, BrowserWindow } from 'electron';
import { send } from '../bridge/events';
import { hasOperations } from '../bridge/operation';
import {
  findWindow,
  guardClose,
  guardedWindows,
  isHidden,
  openWindow,
  hideWindow,
  raiseWindow,
} from '../bridge/windows';
import { releaseLauncher } from '../desktop/launcher';
import { hasWindowRequests, onWindowRequest } from '../state/inbox';
import { reloadSettings, saveQuietly, store } from '../state/settings';
import { follow, state, updateState } from '../state/state';
import { forgetPasswords, wipeCache } from '../volumes/passwords';
import { refreshSlots } from '../volumes/slots';
import { closeTokenSessions } from '../volumes/tokens';

const RESIZE_DEBOUNCE_MS = 500;
const IDLE_CHECK_MS = 250;

let quitting = false;
let requestRunning = false;
/** Whether the user has closed the main window, as opposed to hiding it or starting without it. */
let dismissed = false;
/**
 * Whether the window was hidden by a hot key while there is no tray icon. It is then not destroyed, since the program
 * would end with it.
 */
let keptAlive = false;

/**
 * Wipes the password cache and ends the program. If a window is busy and has asked to be consulted, that window is
 * asked instead. Volumes stay mounted, since each has a process of its own.
 */
export function quit(): void {
  const busy = guardedWindows().find(hasOperations);
  if (busy) {
    raiseWindow(busy);
    send(busy, 'closeWanted', undefined);
    return;
  }
  for (const window of guardedWindows()) guardClose(window, false);
  quitting = true;
  wipeCache();
  closeTokenSessions();
  app.quit();
}

function afterLastWindow(): void {
  if (quitting || BrowserWindow.getAllWindows().length > 0) return;
  const { backgroundTask, exitWhenNoVolumes } = state.preferences;
  if (backgroundTask && !(exitWhenNoVolumes && dismissed && state.slots.length === 0)) releaseLauncher();
  else quit();
}

/** Records whether the main window is handling a request, during which it is not destroyed. */
export function setRequestRunning(running: boolean): void {
  requestRunning = running;
}

/** Destroys a hidden window once it has finished its work, unless it is shown again first. */
function releaseWhenIdle(window: BrowserWindow): void {
  let wasIdle = false;
  const timer = setInterval(() => {
    if (window.isDestroyed() || !isHidden(window) || keptAlive) {
      clearInterval(timer);
      return;
    }
    // With no tray to bring it back, a message that nobody sees would keep the program running for ever.
    const hasMore = (requestRunning || hasWindowRequests()) && (state.preferences.backgroundTask || !dismissed);
    const isIdle = !hasMore && !hasOperations(window);
    if (isIdle && wasIdle) window.destroy();
    wasIdle = isIdle;
  }, IDLE_CHECK_MS);
}

function hide(window: BrowserWindow): void {
  forgetPasswords();
  hideWindow(window);
  releaseWhenIdle(window);
}

function rememberSize(window: BrowserWindow): void {
  if (window.isDestroyed()) return;
  const { width, height } = window.getNormalBounds();
  const size = { windowWidth: width, windowHeight: height, windowMaximized: window.isMaximized() };
  saveQuietly(() => store.updatePreferences(size));
}

function openMainWindow(hidden: boolean): void {
  const { windowWidth: width, windowHeight: height, windowMaximized: maximized } = state.preferences;
  const window = openWindow('main', { hidden, maximized, size: width && height ? { width, height } : undefined });
  let resizing: NodeJS.Timeout | undefined;
  window.on('resize', () => {
    clearTimeout(resizing);
    resizing = setTimeout(rememberSize, RESIZE_DEBOUNCE_MS, window);
  });
  window.on('show', () => {
    dismissed = false;
    keptAlive = false;
    void refreshSlots();
  });
  window.on('focus', reloadSettings);
  window.on('close', (event) => {
    if (quitting || event.defaultPrevented) return;
    event.preventDefault();
    if (state.preferences.wipeCacheOnExit) wipeCache();
    dismissed = true;
    hide(window);
  });
  window.on('closed', () => setRequestRunning(false));
  if (hidden) releaseWhenIdle(window);
}

/** Raises the main window, or opens it if there is none. */
export function showMainWindow(): void {
  const window = findWindow('main');
  if (window) raiseWindow(window);
  else openMainWindow(false);
}

/** Hides the main window if it is visible, and shows it otherwise. */
export function toggleMainWindow(): void {
  const window = findWindow('main');
  if (!window?.isVisible() || window.isMinimized()) {
    showMainWindow();
    return;
  }
  keptAlive = !state.preferences.backgroundTask;
  hide(window);
}

/**
 * Keeps the program running without windows, tracks whether a wizard is open, and opens a hidden main window whenever a
 * request waits for one.
 */
export function manageWindows(): void {
  app.on('before-quit', () => {
    quitting = true;
  });
  // Without a listener, Electron would end the background task along with its last window.
  app.on('window-all-closed', () => undefined);
  const countWizards = (): void => updateState({ wizardOpen: Boolean(findWindow('wizard') ?? findWindow('resize')) });
  app.on('browser-window-created', (_event, window) => {
    setImmediate(countWizards);
    window.on('closed', () => setImmediate(countWizards));
  });
  // The window shows itself if the request has something to ask.
  const ensureWindow = (): void => {
    if (!quitting && !findWindow('main')) openMainWindow(true);
  };
  onWindowRequest(ensureWindow);
  if (hasWindowRequests()) ensureWindow();
}

/** From now on, ends the program when its last window has closed and the background task is not needed. */
export function quitWhenDone(): void {
  app.on('window-all-closed', () => setImmediate(afterLastWindow));
  follow(({ slots }) => slots.length === 0, afterLastWindow);
}
