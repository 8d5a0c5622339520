import { isatty } from 'node:tty';
import type { Progress } from '../../core';
import type { Text } from '../text';
import { describePhase, ProgressMeter } from '../text/progress';
import { showStatus } from './terminal';

const REDRAW_MS = 200;

export function progressReporter(text: Text): ((progress: Progress) => void) | undefined {
  if (!isatty(2)) return undefined;
  const meter = new ProgressMeter();
  let drawn = 0;
  return (progress) => {
    // sudo is about to ask on this line.
    if (progress.phase === 'elevating') return showStatus('');
    if (!('done' in progress) || progress.phase === 'headers') return showStatus(describePhase(text, progress));
    const figures = meter.describe(text, progress);
    if (performance.now() - drawn < REDRAW_MS) return;
    drawn = performance.now();
    showStatus(text.t('cli:progress', { replace: figures }));
  };
}
