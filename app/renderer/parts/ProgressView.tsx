import { ProgressBar } from '@fluentui/react-components';
import { useEffect, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Progress } from '../../../core/pure';
import { describePhase, formatDuration, ProgressMeter } from '../../text/progress';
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

/** `step` says what is being done to which volume, where no title does. */
export function ProgressView({ step, progress }: { step?: string; progress?: Progress }): ReactNode {
  const { t, i18n } = useTranslation('common');
  const [meter] = useState(() => new ProgressMeter());
  const seconds = useSecondsShown();
  const counted = progress && 'total' in progress ? progress : undefined;
  const figures = {
    ...(counted && ['writing', 'converting'].includes(counted.phase) && meter.describe(i18n, counted)),
    // A key derivation cannot tell how far it is.
    ...(seconds > 0 && { elapsed: formatDuration(i18n, seconds) }),
  };
  const phase = describePhase(i18n, progress);
  return (
    <Stack gap={6}>
      <div role="status" style={{ overflowWrap: 'anywhere' }}>
        {step && <p style={{ fontWeight: 600 }}>{step}</p>}
        <p>{phase}</p>
      </div>
      <ProgressBar aria-label={phase} thickness="large" value={counted && counted.done / counted.total} />
      <Row gap={0} style={{ columnGap: 20, minBlockSize: 17, fontVariantNumeric: 'tabular-nums' }}>
        {Object.entries(figures).map(([name, value]) => (
          <Hint key={name}>{t(`figures.${name}`, { value })}</Hint>
        ))}
      </Row>
    </Stack>
  );
}
