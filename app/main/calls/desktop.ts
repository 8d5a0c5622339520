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

/** The calls that concern the desktop and the program as a whole. */
export const desktopCalls = {
  /**
   * Removes and returns the oldest request that waits for the main window, or undefined if there is none. The window
   * calls this when it has finished the previous request.
   */
  takeWindowRequest: defineCall(z.void(), () => {
    const windowRequest = takeWindowRequest();
    setRequestRunning(windowRequest !== undefined);
    // The password is wiped once the reply has been sent.
    setImmediate(wipeSecrets, windowRequest);
    return windowRequest;
  }),
  /** Wipes the password cache and ends the program, unless a busy window has to be asked first. */
  quit: defineCall(z.void(), quit),
  /** Plays the system's beep. */
  beep: defineCall(z.void(), () => shell.beep()),
  /** Opens the folder of the volume in this drive slot. */
  openInFileManager: defineCall(slotSchema, openInFileManager),
  /** Returns whether this shortcut can be registered as a hot key. On Wayland the answer is always true. */
  isShortcutFree: defineCall(z.string().refine(parseHotKey), isShortcutFree),
  /** Returns the versions of Coffer and Electron, whether this copy is portable, and who grants the hot keys. */
  describeInstallation: defineCall(z.void(), () => ({
    version: app.getVersion(),
    electron: process.versions.electron,
    outOfSupport: parseInt(process.versions.electron) < SUPPORTED_ELECTRON,
    portable: isPortable(),
    desktopDecidesHotKeys: desktopDecidesHotKeys(),
  })),
};
