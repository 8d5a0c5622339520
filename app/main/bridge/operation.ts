import type { BrowserWindow } from 'electron';
import { CofferError, type Notice, type Progress } from '../../../core';
import { send } from './events';

export interface WindowOperation {
  signal: AbortSignal;
  onProgress(progress: Progress): void;
  onNotice(notice: Notice): void;
  /** Shows the PIN dialog in the calling window. The caller wipes the result. */
  askPin(token: string): Promise<Uint8Array>;
}

interface Running {
  controller: AbortController;
  answerPin?(pin: Uint8Array | undefined): void;
}

const running = new WeakMap<BrowserWindow, Map<number, Running>>();

function operationsOf(window: BrowserWindow): Map<number, Running> {
  const known = running.get(window);
  if (known) return known;
  const operations = new Map<number, Running>();
  const abortAll = (): void => operations.forEach(({ controller }) => controller.abort());
  window.once('closed', abortAll);
  window.webContents.on('render-process-gone', abortAll);
  running.set(window, operations);
  return operations;
}

/** Whether any call of this window is still running. */
export const hasOperations = (window: BrowserWindow): boolean => operationsOf(window).size > 0;

/** Aborts the window's call with this id, if it is still running. */
export const cancelOperation = (window: BrowserWindow, id: number): void =>
  operationsOf(window).get(id)?.controller.abort();

/** Gives a token's PIN to the call that asked for it. Undefined makes that call throw 'cancelled'. */
export const answerPin = (window: BrowserWindow, id: number, pin: Uint8Array | undefined): void =>
  operationsOf(window).get(id)?.answerPin?.(pin);

/**
 * Calls `run` with the means to report to `window` and to be cancelled under `id`. Closing the window cancels it too.
 */
export async function withOperation<Result>(
  window: BrowserWindow,
  id: number,
  run: (operation: WindowOperation) => Promise<Result>,
): Promise<Result> {
  const operations = operationsOf(window);
  const entry: Running = { controller: new AbortController() };
  const { signal } = entry.controller;
  const askPin = (token: string): Promise<Uint8Array> =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      entry.answerPin = (pin) => {
        if (pin) resolve(pin);
        else reject(new CofferError('cancelled'));
      };
      signal.addEventListener('abort', () => entry.answerPin?.(undefined));
      send(window, 'pinWanted', { id, token });
    });

  operations.set(id, entry);
  try {
    return await run({
      signal,
      onProgress: (progress) => send(window, 'progress', { id, progress }),
      onNotice: (notice) => send(window, 'notice', { id, notice }),
      askPin,
    });
  } finally {
    operations.delete(id);
  }
}
