import { app, shell } from 'electron';
import { z } from 'zod';
import { parseHotKey } from '../../../core';
import { slotSchema } from '../../shared/schemas';
import { wipeSecrets } from '../../shared/wipe';
import { desktopDecidesHotKeys, isShortcutFree } from '../background/hot-keys';
import { quit, setRequestRunning } from '../background/main-window';
import { isPortable } from '../background/start';
import { defineCall } from '../bridge/call';
import { takeWindowRequest } from '../state/inbox';
import { openInFileManager } from '../volumes/file-manager';

/** The oldest Electron that still gets security fixes alongside the one that Coffer depends on. */
const SUPPORTED_ELECTRON = 43;

export const desktopCalls = {
  /** The window calls this when it has finished the previous request. */
  takeWindowRequest: defineCall(z.void(), () => {
    const windowRequest = takeWindowRequest();
    setRequestRunning(windowRequest !== undefined);
    // The password is wiped once the reply has been sent.
    setImmediate(wipeSecrets, windowRequest);
    return windowRequest;
  }),
  quit: defineCall(z.void(), quit),
  beep: defineCall(z.void(), () => shell.beep()),
  openInFileManager: defineCall(slotSchema, openInFileManager),
  isShortcutFree: defineCall(z.string().refine(parseHotKey), isShortcutFree),
  describeInstallation: defineCall(z.void(), () => ({
    version: app.getVersion(),
    electron: process.versions.electron,
    outOfSupport: parseInt(process.versions.electron) < SUPPORTED_ELECTRON,
    portable: isPortable(),
    desktopDecidesHotKeys: desktopDecidesHotKeys(),
  })),
};
