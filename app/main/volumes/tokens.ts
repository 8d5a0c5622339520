// One token session for all windows, so that a PIN is asked once until the sessions are closed.
import { AsyncLocalStorage } from 'node:async_hooks';
import { hasCode, TokenSession, type TokenInfo } from '../../../core';
import type { WindowOperation } from '../bridge/operation';
import { state } from '../state/state';

type Caller = Pick<WindowOperation, 'signal' | 'askPin'>;

/** Tracks which window's call is using the token session, so that a PIN prompt appears in that window. */
const caller = new AsyncLocalStorage<Caller>();
let session: TokenSession | undefined;

async function askPin({ label }: TokenInfo): Promise<Uint8Array | undefined> {
  try {
    return await caller.getStore()?.askPin(label);
  } catch (error) {
    if (!hasCode(error, 'cancelled')) throw error;
    return undefined;
  }
}

/** Logs out of every security token. */
export const closeTokenSessions = (): void => session?.close();

/**
 * Calls `use` with the shared token session, whose PIN prompts appear in the calling window. Cancelling the call logs
 * out. Throws what `use` throws.
 */
export async function withTokens<Result>(
  operation: Caller,
  use: (session: TokenSession) => Promise<Result>,
): Promise<Result> {
  const { tokenLibrary } = state.preferences;
  if (session?.library !== tokenLibrary) {
    closeTokenSessions();
    session = new TokenSession(tokenLibrary, askPin);
  }
  operation.signal.throwIfAborted();
  operation.signal.addEventListener('abort', closeTokenSessions);
  try {
    return await caller.run(operation, use, session);
  } finally {
    operation.signal.removeEventListener('abort', closeTokenSessions);
  }
}
