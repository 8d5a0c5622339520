import { useEffect, useRef, useState } from 'react';
import type { Notice, Progress } from '../../../core/pure';
import type { Watch } from '../frame/bridge';
import { showNotices } from './messages';

export interface Work {
  running: boolean;
  progress?: Progress;
  /** The share of a conversion that is done, from 0 to 1. It outlasts the task, so that a pause can show it. */
  converted?: number;
  /** Runs `task`, tracks its progress, and shows its notices once it has succeeded. Throws what `task` throws. */
  run<Result>(task: (watch: Required<Watch>) => Promise<Result>): Promise<Result>;
  /** Aborts the running task, and resolves when it has ended. */
  cancel(): Promise<unknown>;
}

/**
 * Runs long calls whose progress a dialog or page shows in itself. Removing the component cancels the one that is
 * running.
 */
export function useWork(): Work {
  const [state, setState] = useState<Pick<Work, 'running' | 'progress'>>({ running: false });
  const [converted, setConverted] = useState<number>();
  const current = useRef<{ controller: AbortController; ended: Promise<unknown> }>(undefined);
  useEffect(() => () => current.current?.controller.abort(), []);
  return {
    ...state,
    converted,
    async run(task) {
      const controller = new AbortController();
      const notices: Notice[] = [];
      setState({ running: true });
      const result = task({
        signal: controller.signal,
        onProgress(progress) {
          setState({ running: true, progress });
          if (progress.phase === 'converting') setConverted(progress.done / progress.total);
        },
        onNotice: (notice) => notices.push(notice),
      }).finally(() => setState({ running: false }));
      // A failure goes to the caller of `run`. Whoever cancels only waits for the end.
      current.current = { controller, ended: Promise.allSettled([result]) };
      await result;
      await showNotices(notices);
      return result;
    },
    async cancel() {
      current.current?.controller.abort();
      return current.current?.ended;
    },
  };
}
