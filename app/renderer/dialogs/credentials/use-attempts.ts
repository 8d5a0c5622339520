import { useRef, useState } from 'react';
import { hasCode, toFailure, type Failure, type KdfName, type Progress } from '../../../../core/pure';
import type { Watch } from '../../frame/bridge';
import { showFailure } from '../../parts/messages';
import { useWork, type Work } from '../../parts/use-work';

/** What is known about the credentials that are in the boxes now. */
interface Verdict {
  /** The likeliest key derivation has missed, and the others are still being tried. */
  doubtful?: boolean;
  miss?: Failure;
  misses?: number;
}

interface Attempts extends Verdict {
  work: Work;
  /** Replaces the attempt that is running. */
  start(open: (watch: Watch, misses: number) => Promise<unknown>, onOpened: () => void): Promise<void>;
  /** The credentials were edited, so nothing that an earlier attempt finds is said about them. */
  outdate(): void;
}

/** Calls `onMissed` once the first key derivation has dropped out of the running. */
function watchLikeliest(onMissed: (missed: boolean) => void): (progress: Progress) => void {
  let likeliest: KdfName | undefined;
  return (progress) => {
    if (progress.phase !== 'unlocking') return onMissed(false);
    likeliest ??= progress.kdfs[0];
    if (progress.kdfs.length > 0 && !progress.kdfs.includes(likeliest)) onMissed(true);
  };
}

export function useAttempts(): Attempts {
  const work = useWork();
  const [verdict, setVerdict] = useState<Verdict>({});
  const record = useRef({ edition: 0, started: 0, misses: 0, opened: false, tried: -1 }).current;

  async function start(open: Parameters<Attempts['start']>[0], onOpened: () => void): Promise<void> {
    const { edition } = record;
    if (record.tried === edition) return;
    record.tried = edition;
    const turn = ++record.started;
    setVerdict({});
    // The volume stays locked until the earlier attempt has let go, and that one may yet succeed.
    await work.cancel();
    if (record.opened || turn !== record.started) return;
    const judge = (next: Verdict): void => void (edition === record.edition && setVerdict(next));
    const onProgress = watchLikeliest((doubtful) => judge({ doubtful }));
    try {
      await work.run(async (watch) => {
        await open(
          { ...watch, onProgress: (progress) => (onProgress(progress), watch.onProgress(progress)) },
          record.misses,
        );
        record.opened = true;
      });
      onOpened();
    } catch (error) {
      if (turn === record.started) record.tried = -1;
      const missed = hasCode(error, 'no-header-matched');
      judge(missed ? { miss: toFailure(error), misses: ++record.misses } : {});
      if (!missed) await showFailure(toFailure(error));
    }
  }

  function outdate(): void {
    record.edition++;
    setVerdict({});
  }

  return { ...verdict, work, start, outdate };
}
