import { ProgressBar } from '@fluentui/react-components';
import { useEffect, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Progress } from '../../../core/pure';
import { describePhase, formatDuration, formatShare, ProgressMeter } from '../../text/progress';
import { Hint, Row, Stack } from './layout';

function useSecondsShown(): number {
  const [seconds, setSeconds] = useState(0);
  useEffect(() => {
    const start = performance.now();
    const timer = setInterval(() => setSeconds(Math.round((performance.now() - start) / 1000)), 1000);
    return () => clearInterval(timer);
  }, []);
  return seconds;
}

/** The phases that count bytes, and so have a speed and a time left. */
const MEASURED_PHASES = ['writing', 'converting', 'moving', 'compacting', 'copying-files', 'verifying', 'reading'];

/**
 * Shows an operation's phase, a bar, and its speed and time left where known. `step` is a heading that names the work.
 */
export function ProgressView({ step, progress }: { step?: string; progress?: Progress }): ReactNode {
  const { t, i18n } = useTranslation('common');
  // Each phase has a speed of its own.
  const [meters] = useState(() => new Map(MEASURED_PHASES.map((name) => [name, new ProgressMeter()])));
  const seconds = useSecondsShown();
  const counted = progress && 'total' in progress && progress.total > 0 ? progress : undefined;
  const measured = counted && meters.get(counted.phase)?.describe(i18n, counted);
  // The time so far is all that a key derivation can show.
  const figures = Object.entries(measured ?? {});
  if (seconds > 0) figures.push(['elapsed', formatDuration(i18n, seconds)]);
  const phase = describePhase(i18n, progress);
  return (
    <Stack gap={6}>
      <div role="status" style={{ overflowWrap: 'anywhere' }}>
        {step && <p style={{ fontWeight: 600 }}>{step}</p>}
        <p>{phase}</p>
      </div>
      <ProgressBar aria-label={phase} thickness="large" value={counted && counted.done / counted.total} />
      <Row gap={0} style={{ columnGap: 20, minBlockSize: 17, fontVariantNumeric: 'tabular-nums' }}>
        {figures.map(([name, value]) => (
          <Hint key={name}>{t(`figures.${name}`, { value })}</Hint>
        ))}
      </Row>
    </Stack>
  );
}

/** Shows how far work had come when it was paused. `share` runs from 0 to 1. */
export function PausedProgress({ share }: { share: number }): ReactNode {
  const { t, i18n } = useTranslation('common');
  const done = t('figures.done', { value: formatShare(i18n, share) });
  return (
    <Stack gap={6}>
      <ProgressBar aria-label={done} thickness="large" color="warning" value={share} />
      <Hint>{done}</Hint>
    </Stack>
  );
}
