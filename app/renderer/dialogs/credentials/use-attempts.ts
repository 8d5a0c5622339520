import { useRef, useState } from 'react';
import { hasCode, toFailure, type Failure, type KdfName, type Progress } from '../../../../core/pure';
import type { Watch } from '../../frame/bridge';
import { showFailure } from '../../parts/messages';
import { useWork, type Work } from '../../parts/use-work';

/** What is known about the credentials that are in the boxes now. */
interface Outcome {
  /** The likeliest key derivation has missed, and the others are still being tried. */
  likelyWrong?: boolean;
  miss?: Failure;
  misses?: number;
}

interface Attempts extends Outcome {
  work: Work;
  /**
   * Cancels the attempt that is running, if any, and starts one with `open`. Unchanged credentials do not restart it.
   */
  start(open: (watch: Watch, misses: number) => Promise<unknown>, onOpened: () => void): Promise<void>;
  /** Records that the credentials were edited, so that the result of an earlier attempt is not shown for them. */
  outdate(): void;
}

/**
 * Returns a progress listener that calls `onMissed(true)` once the likeliest key derivation has failed while others are
 * still being tried, and `onMissed(false)` in any other phase than unlocking.
 */
function watchLikeliest(onMissed: (missed: boolean) => void): (progress: Progress) => void {
  let likeliest: KdfName | undefined;
  return (progress) => {
    if (progress.phase !== 'unlocking') {
      onMissed(false);
      return;
    }
    likeliest ??= progress.kdfs[0];
    if (progress.kdfs.length > 0 && !progress.kdfs.includes(likeliest)) onMissed(true);
  };
}

/** Runs a password prompt's attempts one at a time, and tracks whether the credentials now in its boxes have failed. */
export function useAttempts(): Attempts {
  const work = useWork();
  const [outcome, setOutcome] = useState<Outcome>({});
  const record = useRef({ edition: 0, started: 0, misses: 0, opened: false, tried: -1 }).current;

  async function start(open: Parameters<Attempts['start']>[0], onOpened: () => void): Promise<void> {
    const { edition } = record;
    if (record.tried === edition) return;
    record.tried = edition;
    record.started++;
    const turn = record.started;
    setOutcome({});
    // The volume stays locked until the earlier attempt has let go, and that one may yet succeed.
    await work.cancel();
    if (record.opened || turn !== record.started) return;
    function report(next: Outcome): void {
      if (edition === record.edition) setOutcome(next);
    }
    const followKdfs = watchLikeliest((likelyWrong) => report({ likelyWrong }));
    try {
      await work.run(async (watch) => {
        function onProgress(progress: Progress): void {
          followKdfs(progress);
          watch.onProgress(progress);
        }
        await open({ ...watch, onProgress }, record.misses);
        record.opened = true;
      });
      onOpened();
    } catch (error) {
      if (turn === record.started) record.tried = -1;
      if (hasCode(error, 'no-header-matched')) {
        record.misses++;
        report({ miss: toFailure(error), misses: record.misses });
      } else {
        report({});
        await showFailure(toFailure(error));
      }
    }
  }

  function outdate(): void {
    record.edition++;
    setOutcome({});
  }

  return { ...outcome, work, start, outdate };
}
