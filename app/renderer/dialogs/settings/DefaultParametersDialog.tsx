import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { Hint } from '../../parts/layout';
import { DerivationFields } from '../credentials/CredentialsFields';
import { usePreferences } from './use-preferences';

/** Edits and saves the key derivation and TrueCrypt Mode that every prompt starts with. */
export default function DefaultParametersDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, save } = usePreferences(close);
  return (
    <DialogFrame title={t('defaultParameters.title')} onCancel={close} onSubmit={save}>
      <DerivationFields
        value={{ kdf: value.defaultKdf === 'auto' ? undefined : value.defaultKdf, trueCrypt: value.defaultTrueCrypt }}
        onChange={({ kdf, trueCrypt }) => change({ defaultKdf: kdf ?? 'auto', defaultTrueCrypt: trueCrypt })}
      />
      <Hint>{t('defaultParameters.hint')}</Hint>
    </DialogFrame>
  );
}
