import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { pickNewFile } from '../../frame/pickers';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { Options, PathField, TextField } from '../../parts/fields';
import { Group } from '../../parts/layout';

const SAFEGUARDS = ['recoveryKeyFile', 'exportTo'] as const;
type Safeguard = (typeof SAFEGUARDS)[number];

export interface SecurityKeyChange extends Partial<Record<Safeguard, string>> {
  name: string;
  place: 'beside' | 'settings';
}

interface SecurityKeyChangeDialogProps extends DialogProps<SecurityKeyChange> {
  path: string;
  /** The name of the key to remove. Without it, one is added. */
  removed?: string;
  /** Whether the volume gets a new keyfile, for which a way in without the keys has to be saved first. */
  needsSafeguard: boolean;
}

/** Asks for what adding or removing a security key needs, apart from the volume's password. */
export default function SecurityKeyChangeDialog({
  path,
  removed,
  needsSafeguard,
  close,
}: SecurityKeyChangeDialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [name, setName] = useState(removed ?? '');
  const [isBeside, setIsBeside] = useState(true);
  const [safeguard, setSafeguard] = useState<Safeguard>('recoveryKeyFile');
  const [file, setFile] = useState('');
  const isAdding = removed === undefined;
  const saved = needsSafeguard ? { [safeguard]: file } : {};
  return (
    <DialogFrame
      title={t(isAdding ? 'securityKeys.addTitle' : 'securityKeys.removeTitle')}
      subject={path}
      width={620}
      onCancel={close}
      onSubmit={() => close({ ...saved, name, place: isBeside ? 'beside' : 'settings' })}
      submitDisabled={needsSafeguard && file === ''}
    >
      {isAdding ? (
        <TextField
          label={t('securityKeys.name')}
          hint={t('securityKeys.nameHint')}
          maxLength={64}
          value={name}
          onChange={setName}
        />
      ) : (
        <p>{t(needsSafeguard ? 'securityKeys.removeOne' : 'securityKeys.removeLast', { name })}</p>
      )}
      {needsSafeguard && (
        <Group title={t('securityKeys.safeguard')}>
          <Options
            label={t('securityKeys.safeguard')}
            value={safeguard}
            options={SAFEGUARDS.map((value) => ({
              value,
              label: t(`securityKeys.${value}`),
              hint: t(`securityKeys.${value}Hint`),
            }))}
            onChange={setSafeguard}
          />
          <PathField
            label={t('securityKeys.saveAs')}
            value={file}
            sources={[{ label: t('common:browse'), pick: (near) => pickNewFile(t(`securityKeys.${safeguard}`), near) }]}
            onChange={setFile}
          />
        </Group>
      )}
      {isAdding && needsSafeguard && !path.startsWith('/dev/') && (
        <Check
          label={t('securityKeys.beside')}
          hint={t('securityKeys.besideHint')}
          checked={isBeside}
          onChange={setIsBeside}
        />
      )}
    </DialogFrame>
  );
}
