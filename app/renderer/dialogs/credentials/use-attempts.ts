import { useRef, useState } from 'react';
import { hasCode, toFailure, type Failure, type Progress } from '../../../../core/pure';
import type { Watch } from '../../frame/bridge';
import { showFailure } from '../../parts/messages';
import { useWork, type Work } from '../../parts/use-work';

/** What is known about the credentials that are in the boxes now. */
interface Outcome {
  /** The likely key derivations have missed, and the others are still being tried. */
  likelyWrong?: boolean;
  /** They were typed again while they were being tried, so that attempt goes on. */
  repeated?: boolean;
  miss?: Failure;
  misses?: number;
}

interface Attempts extends Outcome {
  work: Work;
  /**
   * Cancels the attempt that is running, if any, and starts one with `open`, which tries `input`. If the running one has
   * the same input it goes on instead, or a volume with a slow key derivation would never open for a user who retypes.
   */
  start(input: unknown, open: (watch: Watch, misses: number) => Promise<unknown>, onOpened: () => void): Promise<void>;
  /** Records that the credentials were edited, so that the result of an earlier attempt is not shown for them. */
  outdate(): void;
}

/** The attempt that is running, and the edition of the boxes' contents for which its outcome is shown. */
interface Running {
  input: unknown;
  edition: number;
  likelyWrong?: boolean;
  repeated?: boolean;
}

/** Runs a password prompt's attempts one at a time, and tracks whether the credentials now in its boxes have failed. */
export function useAttempts(): Attempts {
  const work = useWork();
  const [outcome, setOutcome] = useState<Outcome>({});
  const record = useRef({ edition: 0, misses: 0, opened: false, running: undefined as Running | undefined }).current;

  async function start(input: unknown, open: Parameters<Attempts['start']>[1], onOpened: () => void): Promise<void> {
    const { edition, running: earlier } = record;
    if (earlier?.edition === edition) return;
    if (earlier && JSON.stringify(earlier.input) === JSON.stringify(input)) {
      earlier.edition = edition;
      earlier.repeated = true;
      setOutcome({ likelyWrong: earlier.likelyWrong, repeated: true });
      return;
    }
    const running: Running = { input, edition };
    record.running = running;
    setOutcome({});
    // The volume stays locked until the earlier attempt has let go, and that one may yet succeed.
    await work.cancel();
    if (record.opened || record.running !== running) return;
    function report(next: Outcome): void {
      if (running.edition === record.edition) setOutcome(next);
    }
    try {
      await work.run(async (watch) => {
        function onProgress(progress: Progress): void {
          running.likelyWrong = progress.phase === 'unlocking' && progress.probablyWrong;
          report({ likelyWrong: running.likelyWrong, repeated: running.repeated });
          watch.onProgress(progress);
        }
        await open({ ...watch, onProgress }, record.misses);
        record.opened = true;
      });
      onOpened();
    } catch (error) {
      if (record.running === running) record.running = undefined;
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
