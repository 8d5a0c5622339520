import { BrowserWindow, nativeTheme, screen } from 'electron';
import { send, type WindowParameters } from './events';
import { distFile, PAGE_URL } from './pages';

interface WindowSize {
  width: number;
  height: number;
  minWidth: number;
  minHeight: number;
}

/**
 * The size of each kind of window. At most one of each is open, and app/renderer/windows/index.ts gives its content.
 */
const WINDOWS = {
  main: { width: 820, height: 660, minWidth: 680, minHeight: 500 },
  wizard: { width: 840, height: 640, minWidth: 700, minHeight: 500 },
  resize: { width: 840, height: 580, minWidth: 700, minHeight: 500 },
  system: { width: 840, height: 640, minWidth: 700, minHeight: 500 },
  manual: { width: 1000, height: 720, minWidth: 640, minHeight: 400 },
} satisfies Record<string, WindowSize>;

export type WindowName = keyof typeof WINDOWS;
export const WINDOW_NAMES = Object.keys(WINDOWS) as WindowName[];

interface WindowOptions {
  parameters?: WindowParameters;
  hidden?: boolean;
  size?: { width: number; height: number };
  maximized?: boolean;
}

interface OpenWindow extends WindowOptions {
  window: BrowserWindow;
  guarded?: boolean;
}

const opened = new Map<WindowName, OpenWindow>();
const entryOf = (window: BrowserWindow): OpenWindow | undefined =>
  [...opened.values()].find((entry) => entry.window === window);

/** The open window with this name, if there is one. */
export const findWindow = (name: WindowName): BrowserWindow | undefined => opened.get(name)?.window;
/** The parameters that the window was opened with. */
export const parametersOf = (window: BrowserWindow): WindowParameters => entryOf(window)?.parameters ?? {};

/** Shows the window, restores it if it is minimized, and gives it the focus. */
export function raiseWindow(window: BrowserWindow): void {
  const entry = entryOf(window);
  if (entry) entry.hidden = false;
  if (entry?.maximized) window.maximize();
  if (entry) entry.maximized = false;
  if (window.isMinimized()) window.restore();
  window.show();
  window.focus();
}

/** Whether the window was opened hidden or hidden by `hideWindow`, and has not been raised since. */
export const isHidden = (window: BrowserWindow): boolean => entryOf(window)?.hidden === true;

/** Hides the window, and remembers whether it was maximized. */
export function hideWindow(window: BrowserWindow): void {
  Object.assign(entryOf(window) ?? {}, { hidden: true, maximized: window.isMaximized() });
  window.hide();
}

let zoom = 1;

/** Multiplies a window's size by the zoom factor, up to the size of the screen. */
function zoomed(width: number, height: number): [number, number] {
  if (zoom === 1) return [width, height];
  const room = screen.getPrimaryDisplay().workAreaSize;
  return [Math.min(Math.round(width * zoom), room.width), Math.min(Math.round(height * zoom), room.height)];
}

/** Zooms the window's page, and enlarges the window if the page would otherwise have less than its minimum room. */
function applyZoom(name: WindowName, window: BrowserWindow): void {
  const [minWidth, minHeight] = zoomed(WINDOWS[name].minWidth, WINDOWS[name].minHeight);
  const [width, height] = window.getSize();
  window.webContents.setZoomFactor(zoom);
  window.setMinimumSize(minWidth, minHeight);
  if (width < minWidth || height < minHeight) window.setSize(Math.max(width, minWidth), Math.max(height, minHeight));
}

/** Sets the zoom of every window, present and future. A factor of 1 is 100%. */
export function setZoom(factor: number): void {
  zoom = factor;
  for (const [name, { window }] of opened) applyZoom(name, window);
}

let markFirstPageRendered: () => void;
/** Resolves when the first window has drawn its page. */
export const firstPageRendered = new Promise<void>((resolve) => {
  markFirstPageRendered = resolve;
});

/** Shows a new window once its page has something to show. */
export function revealWindow(window: BrowserWindow): void {
  if (!entryOf(window)?.hidden) raiseWindow(window);
  markFirstPageRendered();
}

/**
 * Turns the close guard on or off. While it is on, the close button only tells the page, which may then call
 * `closeWindow`.
 */
export function guardClose(window: BrowserWindow, guarded: boolean): void {
  const entry = entryOf(window);
  if (entry) entry.guarded = guarded;
}

/** The windows whose close guard is on. */
export const guardedWindows = (): BrowserWindow[] =>
  [...opened.values()].filter(({ guarded }) => guarded).map(({ window }) => window);

/** Closes the window, even if its close guard is on. */
export function closeWindow(window: BrowserWindow): void {
  guardClose(window, false);
  window.close();
}

/** Opens the window, or raises it if it is open. */
export function openWindow(name: WindowName, opening: WindowOptions = {}): BrowserWindow {
  const existing = findWindow(name);
  if (existing) {
    raiseWindow(existing);
    send(existing, 'reopened', opening.parameters ?? {});
    return existing;
  }
  const [width, height] = zoomed(WINDOWS[name].width, WINDOWS[name].height);
  const window = new BrowserWindow({
    width,
    height,
    ...opening.size,
    show: false,
    title: 'Coffer',
    icon: distFile('renderer', 'icons', 'coffer-256.png'),
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#1f1f1f' : '#f5f5f5',
    webPreferences: {
      preload: distFile('preload.cjs'),
      sandbox: true,
      contextIsolation: true,
      nodeIntegration: false,
      spellcheck: false,
      webgl: false,
    },
  });
  const entry: OpenWindow = { ...opening, window };
  opened.set(name, entry);
  window.on('close', (event) => {
    if (!entry.guarded) return;
    event.preventDefault();
    send(window, 'closeWanted', undefined);
  });
  window.on('closed', () => opened.delete(name));
  window.webContents.on('render-process-gone', () => window.destroy());
  window.webContents.on('did-navigate', () => applyZoom(name, window));
  void window.loadURL(`${PAGE_URL}#${name}`);
  return window;
}
