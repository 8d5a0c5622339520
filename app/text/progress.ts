import { formatSize, type Text } from '.';
import { KDFS, type Progress } from '../../core/pure';

const TIME_UNITS = [
  { unit: 'hour', size: 3600 },
  { unit: 'minute', size: 60 },
];

/** Words what an operation is doing at the moment. */
export function describePhase(text: Text, progress?: Progress): string {
  const kdfs = progress?.phase === 'unlocking' ? progress.kdfs.map((kdf) => KDFS[kdf].shortLabel) : undefined;
  if (!progress || kdfs?.length === 0) return text.t('common:phases.starting');
  return text.t(`common:phases.${progress.phase}`, { kdfs: new Intl.ListFormat(text.language).format(kdfs ?? []) });
}

/** Words a duration, rounded up: in seconds below two minutes, in minutes below two hours, and otherwise in hours. */
export function formatDuration(text: Text, seconds: number): string {
  const { unit, size } = TIME_UNITS.find((each) => seconds >= 2 * each.size) ?? { unit: 'second', size: 1 };
  return Math.ceil(seconds / size).toLocaleString(text.language, { style: 'unit', unit, unitDisplay: 'long' });
}

/** Words a share from 0 to 1 as a percentage. */
export const formatShare = (text: Text, share: number): string =>
  share.toLocaleString(text.language, { style: 'percent', minimumFractionDigits: 1 });

export interface ProgressFigures {
  done: string;
  speed: string;
  left: string;
}

/** Speed and time left, from the reports of one run. */
export class ProgressMeter {
  private first?: { done: number; time: number };

  describe(text: Text, { done, total }: { done: number; total: number }): ProgressFigures {
    this.first ??= { done, time: performance.now() };
    const speed = ((done - this.first.done) * 1000) / (performance.now() - this.first.time);
    return {
      done: formatShare(text, done / total),
      speed: speed > 0 ? text.t('units:perSecond', { size: formatSize(text, speed) }) : '…',
      left: speed > 0 ? formatDuration(text, (total - done) / speed) : '…',
    };
  }
}
