// Whatever holds a password lets go of it when the window is closed, the session is locked or the cache is wiped.
import { useEffect, useEffectEvent } from 'react';
import { onEvent } from './bridge';
import { markDialogs } from './dialogs';

/**
 * Calls `drop` when passwords are to be forgotten, and cancels the prompts that were opened since this call. Returns
 * the function that stops listening.
 */
function onForget(drop: () => void): () => void {
  const cancelPrompts = markDialogs();
  return onEvent('forget', () => {
    drop();
    cancelPrompts();
  });
}

/** Calls `drop` when passwords are to be forgotten, and cancels the prompts opened since the component appeared. */
export function useForgetting(drop: () => void): void {
  const onForgotten = useEffectEvent(drop);
  useEffect(() => onForget(() => onForgotten()), []);
}

/**
 * Runs a flow that carries a password from step to step. `forgotten` aborts when passwords are to be forgotten, after
 * which the flow must not use it again. Throws what `run` throws.
 */
export async function holdingPasswords<Result>(run: (forgotten: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController();
  const stop = onForget(() => controller.abort());
  try {
    return await run(controller.signal);
  } finally {
    stop();
  }
}
