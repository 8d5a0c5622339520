import { isatty } from 'node:tty';
import type { Progress } from '../../core';
import type { Text } from '../text';
import { describePhase, ProgressMeter } from '../text/progress';
import { showStatus } from './terminal';

const REDRAW_MS = 200;

/** Returns a function that draws progress on one line of stderr, or undefined if stderr is not a terminal. */
export function progressReporter(text: Text): ((progress: Progress) => void) | undefined {
  if (!isatty(2)) return undefined;
  const meter = new ProgressMeter();
  let drawn = 0;
  return (progress) => {
    // sudo is about to ask on this line.
    if (progress.phase === 'elevating') {
      showStatus('');
      return;
    }
    if (!('done' in progress) || progress.phase === 'headers') {
      const phase = describePhase(text, progress);
      const isDoubtful = progress.phase === 'unlocking' && progress.probablyWrong;
      showStatus(isDoubtful ? text.t('cli:probablyWrong.status', { replace: { phase } }) : phase);
      return;
    }
    const figures = meter.describe(text, progress);
    if (performance.now() - drawn < REDRAW_MS) return;
    drawn = performance.now();
    showStatus(text.t('cli:progress', { replace: figures }));
  };
}
