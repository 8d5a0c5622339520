import type { Failure } from '../../core/pure';

export const CALL_CHANNEL = 'coffer:call';
export const EVENT_CHANNEL = 'coffer:event';
/**
 * Replies travel the way that events do, so a page has every change of state that a call made before it has the reply.
 * The reply to Electron's own `invoke` can overtake them.
 */
export const REPLY_CHANNEL = 'coffer:reply';

/** Failures travel as values, because Electron drops a thrown error's own fields. */
export type Reply<Value> = { ok: true; value: Value } | { ok: false; failure: Failure };

export interface CallMessage {
  /** Unique within a window. Progress, notices and cancelling refer to it. */
  id: number;
  name: string;
  input: unknown;
}

/** All that a page can reach. app/renderer/frame/bridge.ts puts types on it. */
export interface Bridge {
  call(message: CallMessage): Promise<Reply<unknown>>;
  listen(listener: (name: string, payload: unknown) => void): void;
  /** Where a dropped file lives. */
  pathOf(file: File): string;
}
