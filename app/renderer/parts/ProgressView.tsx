import { ProgressBar } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Progress } from '../../../core/pure';
import { describePhase, ProgressMeter } from '../../text/progress';
import { Hint, Row, Stack } from './layout';

export function ProgressView({ progress }: { progress?: Progress }): ReactNode {
  const { t, i18n } = useTranslation('common');
  const [meter] = useState(() => new ProgressMeter());
  const counted = progress && 'total' in progress ? progress : undefined;
  const figures = counted && ['writing', 'converting'].includes(counted.phase) ? meter.describe(i18n, counted) : {};
  const phase = describePhase(i18n, progress);
  return (
    <Stack gap={6}>
      <p role="status">{phase}</p>
      <ProgressBar aria-label={phase} thickness="large" value={counted && counted.done / counted.total} />
      <Row gap={20} style={{ minBlockSize: 17, fontVariantNumeric: 'tabular-nums' }}>
        {Object.entries(figures).map(([name, value]) => (
          <Hint key={name}>{t(`figures.${name}`, { value })}</Hint>
        ))}
      </Row>
    </Stack>
  );
}
