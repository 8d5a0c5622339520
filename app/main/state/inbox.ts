// Work for the main window, which does everything that may need a prompt. It waits here until that window has loaded.
import type { Failure, Favorite, Notice } from '../../../core';
import type { LaunchRequest } from '../../shared/launch-request';
import { wipeSecrets } from '../../shared/wipe';
import { broadcast } from '../bridge/events';

export type Errand =
  | { notice: Notice }
  | { failure: Failure }
  | { warning: { message: string; detail?: string } }
  | { request: LaunchRequest; password?: Uint8Array }
  | { deferred: string }
  | { favorites: Favorite[] }
  | { command: 'preferences' | 'about' | 'exitWithVolumes' };

let waiting: Errand[] = [];
let summonWindow: (() => void) | undefined;

/** `summon` opens the main window if there is none. */
export const onErrand = (summon: () => void): void => void (summonWindow = summon);

export function postToWindow(errand: Errand): void {
  waiting.push(errand);
  summonWindow?.();
  broadcast('errandsWaiting', undefined);
}

export const hasErrands = (): boolean => waiting.length > 0;
export const takeErrand = (): Errand | undefined => waiting.shift();

/** Those that hold a password or would ask for one. */
export function dropMountErrands(): void {
  wipeSecrets(waiting);
  waiting = waiting.filter(
    (errand) =>
      !('favorites' in errand || ('request' in errand && (errand.request.mount || errand.request.autoMount?.length))),
  );
}
