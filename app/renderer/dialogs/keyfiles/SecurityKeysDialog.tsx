import { Button } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { Stack } from '../../parts/layout';
import { ListView } from '../../parts/ListView';

export type SecurityKeyAction = { action: 'add' | 'export' } | { action: 'remove'; name: string };

/** Lists a volume's security keys, and closes with what the user wants to do about them. */
export default function SecurityKeysDialog({
  path,
  names,
  close,
}: { path: string; names: string[] } & DialogProps<SecurityKeyAction>): ReactNode {
  const { t } = useTranslation('dialogs');
  const [name, setName] = useState(names[0]);
  const hasNone = names.length === 0;
  return (
    <DialogFrame title={t('securityKeys.title')} subject={path} width={600} onCancel={close}>
      <p>{t('securityKeys.intro')}</p>
      <div style={{ display: 'grid', gridTemplateColumns: 'minmax(0, 1fr) auto', gap: 12 }}>
        <ListView
          label={t('securityKeys.title')}
          height={140}
          columns={[{ title: t('securityKeys.name'), cell: (each) => <bdi>{each}</bdi> }]}
          rows={names}
          keyOf={(each) => each}
          selected={[name]}
          onSelect={([chosen]) => setName(chosen)}
          empty={t('securityKeys.none')}
        />
        <Stack gap={8}>
          <Button appearance="primary" onClick={() => close({ action: 'add' })}>
            {t('securityKeys.add')}
          </Button>
          <Button disabledFocusable={hasNone} onClick={() => close({ action: 'remove', name })}>
            {t('securityKeys.remove')}
          </Button>
          <Button disabledFocusable={hasNone} onClick={() => close({ action: 'export' })}>
            {t('securityKeys.export')}
          </Button>
        </Stack>
      </div>
    </DialogFrame>
  );
}
