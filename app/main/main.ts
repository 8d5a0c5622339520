import { app, Menu } from 'electron';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { forbidWindowCoreDumps, runtimeFolder, settingsFolder } from '../../core';
import { manageWindows, quitWhenDone, showMainWindow } from './background/main-window';
import { handleLaunchRequest, onSecondLaunch, parseRequest, requestTextIn, wantsWindow } from './background/requests';
import { isPortable, startBackgroundTask } from './background/start';
import { startZoom } from './background/zoom';
import { confinePages, servePages } from './bridge/pages';
import { serveCalls } from './bridge/serve';
import { firstPageRendered, openWindow } from './bridge/windows';
import { CALLS } from './calls';
import { rememberLauncher } from './desktop/launcher';
import { APPLICATION_ID } from './desktop/shortcuts-portal';
import { quickRealpath } from './desktop/stalled-paths';
import { postToWindow } from './state/inbox';
import { startSettings } from './state/settings';
import { state } from './state/state';
import { watchSlots } from './volumes/slots';
import { refreshSystem } from './volumes/system';

/**
 * A portable Coffer keeps Chromium's files in the runtime folder: none may stay in the host's configuration, and the
 * lock for one instance is a symbolic link, which a FAT disk cannot hold.
 */
function browserFolder(): string {
  if (!isPortable()) return join(settingsFolder(), 'Chromium');
  return join(runtimeFolder(), 'Chromium');
}

function placeBrowserFiles(): void {
  const folder = browserFolder();
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const name of ['userData', 'sessionData', 'crashDumps']) app.setPath(name, folder);
}

/**
 * Forbids core dumps of this process and of each renderer, before its page can take a password. Renderers descend from
 * a process that Chromium started before this code ran, so they do not inherit the setting. Electron's crash reporter
 * is never started.
 */
function keepPasswordsOutOfDumps(): void {
  forbidWindowCoreDumps([process.pid]);
  app.on('web-contents-created', (_event, contents) => {
    contents.on('did-navigate', () => {
      forbidWindowCoreDumps([contents.getOSProcessId(), ...app.getAppMetrics().map(({ pid }) => pid)]);
    });
  });
}

async function start(requestText: string): Promise<void> {
  await app.whenReady();
  servePages();
  startSettings();
  startZoom();
  refreshSystem();
  const request = parseRequest(requestText);
  rememberLauncher(request.launcher);
  if (wantsWindow(request)) showMainWindow();
  manageWindows();
  await watchSlots();
  if (wantsWindow(request)) await firstPageRendered;
  await startBackgroundTask();
  await handleLaunchRequest(request);
  const deferred = state.preferences.deferredConversion;
  if (deferred && (await quickRealpath(deferred))) postToWindow({ deferred });
  if (state.preferences.followsSystem) openWindow('system');
  quitWhenDone();
}

keepPasswordsOutOfDumps();
placeBrowserFiles();
app.setDesktopName(`${APPLICATION_ID}.desktop`);
const requestText = requestTextIn(process.argv);
if (app.requestSingleInstanceLock({ requestText })) {
  Menu.setApplicationMenu(null);
  // These windows need no graphics card. Where Chromium tries one and fails, Plasma on Wayland is never given a picture.
  app.disableHardwareAcceleration();
  app.commandLine.appendSwitch('disable-software-rasterizer');
  confinePages();
  serveCalls(CALLS);
  const started = start(requestText);
  app.on('second-instance', (_event, _argv, _folder, data) => {
    void started.then(() => onSecondLaunch(String((data as { requestText?: unknown }).requestText)));
  });
} else {
  app.exit();
}
