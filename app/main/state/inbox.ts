// Work for the main window, which does everything that may need a prompt. It waits here until that window has loaded.
import type { Failure, Favorite, Notice } from '../../../core';
import type { LaunchRequest } from '../../shared/launch-request';
import { broadcast } from '../bridge/events';

export type Errand =
  | { notice: Notice }
  | { failure: Failure }
  | { warning: { message: string; detail?: string } }
  | { request: LaunchRequest; password?: Uint8Array }
  | { deferred: string }
  | { favorites: Favorite[] }
  | { command: 'preferences' | 'about' | 'exitWithVolumes' };

const waiting: Errand[] = [];

export function postToWindow(errand: Errand): void {
  waiting.push(errand);
  broadcast('errandsWaiting', undefined);
}

export const takeErrands = (): Errand[] => waiting.splice(0);
