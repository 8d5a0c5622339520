import { BrowserWindow } from 'electron';
import type { CipherSpeed, HashSpeed, KdfTime, Notice, Progress } from '../../../core';
import { EVENT_CHANNEL } from '../../preload/contract';
import type { SharedState } from '../../shared/state';

export type WindowParameters = Record<string, string | number | boolean | undefined>;

/** What main tells a window unasked. */
export interface Events {
  state: Partial<SharedState>;
  progress: { id: number; progress: Progress };
  notice: { id: number; notice: Notice };
  /** The user tried to close a window that has asked to be consulted. */
  closeWanted: undefined;
  /** Cancel every prompt and drop every password. */
  forget: undefined;
  /** A wizard has finished with this volume. */
  volumeReady: string;
  /** Answered by the call `takeWindowRequest`. */
  windowRequestsWaiting: undefined;
  /** An open window was asked for again. */
  reopened: WindowParameters;
  /** A finished row of a benchmark. */
  measured: { row: CipherSpeed | HashSpeed | KdfTime; total: number };
  /** Answered by the call `answerPin`. */
  pinWanted: { id: number; token: string };
}

/** Sends an event to one window, unless that has been destroyed. */
export function send<Name extends keyof Events>(window: BrowserWindow, name: Name, payload: Events[Name]): void {
  if (!window.isDestroyed()) window.webContents.send(EVENT_CHANNEL, name, payload);
}

/** Sends an event to every window. */
export function broadcast<Name extends keyof Events>(name: Name, payload: Events[Name]): void {
  for (const window of BrowserWindow.getAllWindows()) send(window, name, payload);
}
