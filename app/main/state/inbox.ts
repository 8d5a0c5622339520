// Work for the main window, which does everything that may need a prompt. It waits here until that window has loaded.
import type { Failure, Favorite, Notice } from '../../../core';
import type { LaunchRequest } from '../../shared/launch-request';
import { wipeSecrets } from '../../shared/wipe';
import { broadcast } from '../bridge/events';

export type WindowRequest =
  | { notice: Notice }
  | { failure: Failure }
  | { warning: { message: string; detail?: string } }
  | { request: LaunchRequest; password?: Uint8Array }
  | { deferred: string }
  | { favorites: Favorite[] }
  | { command: 'preferences' | 'about' | 'exitWithVolumes' };

let waiting: WindowRequest[] = [];
let ensureMainWindow: (() => void) | undefined;

/** `ensureWindow` opens the main window if there is none. */
export const onWindowRequest = (ensureWindow: () => void): void => void (ensureMainWindow = ensureWindow);

export function postToWindow(errand: WindowRequest): void {
  waiting.push(errand);
  ensureMainWindow?.();
  broadcast('windowRequestsWaiting', undefined);
}

export const hasWindowRequests = (): boolean => waiting.length > 0;
export const takeWindowRequest = (): WindowRequest | undefined => waiting.shift();

/** Those that hold a password or would ask for one. */
export function dropMountRequests(): void {
  wipeSecrets(waiting);
  waiting = waiting.filter(
    (errand) =>
      !('favorites' in errand || ('request' in errand && (errand.request.mount || errand.request.autoMount?.length))),
  );
}
