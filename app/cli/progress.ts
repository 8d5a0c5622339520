import { isatty } from 'node:tty';
import type { Progress } from '../../core';
import type { Text } from '../text';
import { describePhase, ProgressMeter } from '../text/progress';
import { showStatus } from './terminal';

const REDRAW_MS = 200;
/** These follow each other in one command, so the figures alone would seem to start over. */
const NAMED_PHASES = ['copying-files', 'verifying'];

/** Returns a function that draws progress on one line of stderr, or undefined if stderr is not a terminal. */
export function progressReporter(text: Text): ((progress: Progress) => void) | undefined {
  if (!isatty(2)) return undefined;
  let meter = new ProgressMeter();
  let measuredPhase: string | undefined;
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
    if (progress.phase !== measuredPhase) meter = new ProgressMeter();
    measuredPhase = progress.phase;
    const figures = meter.describe(text, progress);
    if (performance.now() - drawn < REDRAW_MS) return;
    drawn = performance.now();
    const line = text.t('cli:progress', { replace: figures });
    showStatus(NAMED_PHASES.includes(progress.phase) ? `${describePhase(text, progress)}  ${line}` : line);
  };
}
