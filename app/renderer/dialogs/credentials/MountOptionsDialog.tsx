import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { MountOptions } from '../../../../core/pure';
import type { DialogProps } from '../../frame/dialogs';
import { useForgetting } from '../../frame/forgetting';
import { pickFolder } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { EMPTY_DRAFT, type MountChoices } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { PathField, TextField } from '../../parts/fields';
import { Group, Stack } from '../../parts/layout';
import { CredentialsFields } from './CredentialsFields';

const FLAGS = ['readOnly', 'removable', 'system', 'deviceOnly', 'noAdmin'] as const;

/** Edits the options of one mount, and the credentials that protect a hidden volume. Closes with the new choices. */
export default function MountOptionsDialog({
  initial,
  close,
}: { initial: MountChoices } & DialogProps<MountChoices>): ReactNode {
  const { t } = useTranslation('dialogs');
  const [options, setOptions] = useState(initial.options);
  const [wanted, setProtection] = useState(initial.protection);
  const protection = options.readOnly ? undefined : wanted;
  useForgetting(close);
  const change = (part: MountOptions): void => setOptions({ ...options, ...part });
  return (
    <DialogFrame
      title={t('options.title')}
      width={800}
      onCancel={close}
      onSubmit={() => close({ ...initial, options, protection })}
    >
      <div style={{ display: 'grid', gridTemplateColumns: '1fr 1fr', gap: 24 }}>
        <Stack>
          <Stack gap={0}>
            {FLAGS.map((flag) => (
              <Check
                key={flag}
                label={t(`options.${flag}`)}
                checked={options[flag]}
                onChange={(on) => change({ [flag]: on })}
              />
            ))}
            <Check
              label={t('options.backupHeader')}
              checked={options.backupHeader === 'only'}
              onChange={(on) => change({ backupHeader: on ? 'only' : undefined })}
            />
          </Stack>
          <TextField
            label={t('options.label')}
            maxLength={32}
            value={options.label ?? ''}
            onChange={(label) => change({ label })}
          />
          <PathField
            label={t('options.directory')}
            disabled={options.deviceOnly}
            value={options.directory ?? ''}
            sources={[{ label: t('common:browse'), pick: () => pickFolder(t('options.directory')) }]}
            onChange={(directory) => change({ directory: directory || undefined })}
          />
        </Stack>
        <Group title={t('options.protection')}>
          <Check
            label={t('options.protect')}
            disabled={options.readOnly}
            checked={protection !== undefined}
            onChange={(on) => setProtection(on ? EMPTY_DRAFT : undefined)}
          />
          {protection && (
            <CredentialsFields
              passwordLabel={t('options.hiddenPassword')}
              value={protection}
              onChange={setProtection}
            />
          )}
        </Group>
      </div>
    </DialogFrame>
  );
}
