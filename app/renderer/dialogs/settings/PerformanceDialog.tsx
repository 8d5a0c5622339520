import { Button } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { BACKEND_CHOICES } from '../../../../core/pure';
import { openDialog, type DialogProps } from '../../frame/dialogs';
import { Choice } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { NumberField } from '../../parts/fields';
import { Group, Hint } from '../../parts/layout';
import { useCall } from '../../parts/use-call';
import { usePreferences } from './use-preferences';

/** Edits and saves the preferences for the processor and for the backend that serves volumes. */
export default function PerformanceDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, check, save } = usePreferences(close);
  const cpu = useCall('cpuInfo');
  const backendLabels: Record<string, string | undefined> = { auto: t('performance.auto'), dm: 'dm-crypt' };
  const benchmark = (
    <Button onClick={() => openDialog(() => import('../tools/BenchmarkDialog'), {})}>
      {t('main:commands.benchmark')}
    </Button>
  );
  return (
    <DialogFrame title={t('performance.title')} width={540} onCancel={close} onSubmit={save} extraActions={benchmark}>
      <Group title={t('performance.processor')}>
        <Hint>{cpu ? t(cpu.hardwareAes ? 'performance.hasAes' : 'performance.lacksAes', { ...cpu }) : '…'}</Hint>
        {check('hardwareCrypto', { disabled: cpu?.hardwareAes === false, hinted: true })}
        <NumberField
          label={t('performance.free')}
          value={value.freeProcessors}
          onChange={(free) => change({ freeProcessors: Math.min(free, (cpu?.cores ?? 1) - 1) })}
        />
      </Group>
      <Group title={t('performance.devices')}>
        <Choice
          label={t('performance.backend')}
          value={value.backend}
          options={BACKEND_CHOICES.map((name) => ({
            value: name,
            label: backendLabels[name] ?? name,
          }))}
          onChange={(backend) => change({ backend })}
        />
        {check('allowTrim', { hinted: true })}
      </Group>
    </DialogFrame>
  );
}
