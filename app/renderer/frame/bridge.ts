import { CofferError, fromFailure, type Notice, type Progress } from '../../../core/pure';
import type { Call } from '../../main/bridge/call';
import type { Events } from '../../main/bridge/events';
import type { Calls } from '../../main/calls';
import type { Bridge } from '../../preload/contract';
import { wipeSecrets } from '../../shared/wipe';

const bridge = (window as unknown as { coffer: Bridge }).coffer;

export type InputOf<Name extends keyof Calls> = Calls[Name] extends Call<infer Input, unknown> ? Input : never;
export type OutputOf<Name extends keyof Calls> = Awaited<ReturnType<Calls[Name]['run']>>;

/** How the caller follows and cancels a long call. */
export interface Watch {
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onNotice?(notice: Notice): void;
}

type Arguments<Input> = undefined extends Input ? [input?: Input, watch?: Watch] : [input: Input, watch?: Watch];

const events = new EventTarget();
bridge.listen((name, detail) => events.dispatchEvent(new CustomEvent(name, { detail })));

/** Calls `listener` for each event of that name from the main process. Returns the function that stops listening. */
export function onEvent<Name extends keyof Events>(name: Name, listener: (payload: Events[Name]) => void): () => void {
  const relay = (event: Event): void => listener((event as CustomEvent<Events[Name]>).detail);
  events.addEventListener(name, relay);
  return () => events.removeEventListener(name, relay);
}

const watches = new Map<number, Watch>();
onEvent('progress', ({ id, progress }) => watches.get(id)?.onProgress?.(progress));
onEvent('notice', ({ id, notice }) => watches.get(id)?.onNotice?.(notice));

let lastId = 0;

/**
 * Runs a call in the main process, and throws its failure as a CofferError, or 'cancelled' once the watch's signal has
 * aborted. Every `password` and `pin` in the input is wiped once sent.
 */
export async function call<Name extends keyof Calls>(
  name: Name,
  ...[input, watch = {}]: Arguments<InputOf<Name>>
): Promise<OutputOf<Name>> {
  lastId++;
  const id = lastId;
  const pending = watch.signal?.aborted ? undefined : bridge.call({ id, name, input });
  wipeSecrets(input);
  if (!pending) throw new CofferError('cancelled');

  const cancel = (): void => {
    void call('cancel', id);
  };
  watches.set(id, watch);
  watch.signal?.addEventListener('abort', cancel);
  try {
    const reply = await pending;
    if (!reply.ok) throw fromFailure(reply.failure);
    return reply.value as OutputOf<Name>;
  } finally {
    watches.delete(id);
    watch.signal?.removeEventListener('abort', cancel);
  }
}

/** Returns the path of a dropped file, or an empty string if it is not on a disk. */
export const pathOf = (file: File): string => bridge.pathOf(file);
