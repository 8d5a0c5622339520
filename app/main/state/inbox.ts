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

/** Registers the function that opens the main window, if there is none, whenever a request is posted. */
export function onWindowRequest(ensureWindow: () => void): void {
  ensureMainWindow = ensureWindow;
}

/** Queues a request for the main window, and opens that window hidden if there is none. */
export function postToWindow(windowRequest: WindowRequest): void {
  waiting.push(windowRequest);
  ensureMainWindow?.();
  broadcast('windowRequestsWaiting', undefined);
}

/** Whether any request is waiting for the main window. */
export const hasWindowRequests = (): boolean => waiting.length > 0;
/** Removes the oldest waiting request and returns it. */
export const takeWindowRequest = (): WindowRequest | undefined => waiting.shift();

/** Wipes the passwords in all waiting requests, and drops the requests that would mount something. */
export function dropMountRequests(): void {
  wipeSecrets(waiting);
  waiting = waiting.filter(
    (windowRequest) =>
      !(
        'favorites' in windowRequest ||
        ('request' in windowRequest && (windowRequest.request.mount || windowRequest.request.autoMount?.length))
      ),
  );
}
