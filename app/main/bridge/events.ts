import { BrowserWindow } from 'electron';
import type { CipherSpeed, HashSpeed, KdfTime, Notice, Progress } from '../../../core';
import { EVENT_CHANNEL } from '../../preload/contract';
import type { SharedState } from '../../shared/state';

export type WindowParameters = Record<string, string | number | boolean | undefined>;

/** The events that the main process sends to windows, each with the type of its payload. */
export interface Events {
  /** Carries the fields of the shared state that have changed. */
  state: Partial<SharedState>;
  /** Reports the progress of the running call with this id. */
  progress: { id: number; progress: Progress };
  /** Carries a warning or a remark from the running call with this id. */
  notice: { id: number; notice: Notice };
  /** The user tried to close a window that has asked to be consulted. */
  closeWanted: undefined;
  /** Tells the window to cancel every prompt and drop every password that it holds. */
  forget: undefined;
  /** Carries the path of a volume that a wizard has created or converted. The main window selects it. */
  volumeReady: string;
  /** Tells the main window that requests are queued, which it fetches with the call `takeWindowRequest`. */
  windowRequestsWaiting: undefined;
  /** Carries the new parameters when a window that is already open is asked to open again. */
  reopened: WindowParameters;
  /** Carries one finished row of a benchmark. */
  measured: { row: CipherSpeed | HashSpeed | KdfTime; total: number };
  /** Asks for a security token's PIN. The window replies with the call `answerPin`. */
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
