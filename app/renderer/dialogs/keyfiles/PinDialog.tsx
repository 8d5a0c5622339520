import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { useForgetting } from '../../frame/forgetting';
import { DialogFrame } from '../../parts/DialogFrame';
import { PasswordField } from '../../parts/PasswordField';

/** Asks for a security token's PIN, and closes with its bytes. */
export default function PinDialog({ token, close }: { token: string } & DialogProps<Uint8Array>): ReactNode {
  const { t } = useTranslation('common');
  const [pin, setPin] = useState('');
  // Whenever passwords are to be forgotten, the dialog closes, so that a typed PIN does not stay in it.
  useForgetting(close);
  return (
    <DialogFrame
      title={t('pin.title')}
      width={420}
      onCancel={close}
      onSubmit={() => close(new TextEncoder().encode(pin))}
      submitDisabled={pin === ''}
    >
      <PasswordField label={t('pin.label', { token })} value={pin} onChange={setPin} />
    </DialogFrame>
  );
}
