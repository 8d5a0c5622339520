import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { TokenInfo } from '../../../../core/pure';
import type { DialogProps } from '../../frame/dialogs';
import { Choice } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { TextField } from '../../parts/fields';

/** Asks on which token, and under what name, a keyfile is to be stored. */
export default function TokenImportDialog({
  tokens,
  file,
  close,
}: { tokens: TokenInfo[]; file: string } & DialogProps<{ slot: number; name: string }>): ReactNode {
  const { t } = useTranslation('dialogs');
  const [tokenSlot, setTokenSlot] = useState(tokens[0]?.slot ?? 0);
  const [name, setName] = useState(file.slice(file.lastIndexOf('/') + 1));
  return (
    <DialogFrame
      title={t('tokenKeyfiles.import')}
      width={420}
      onCancel={close}
      onSubmit={() => close({ slot: tokenSlot, name })}
      submitDisabled={!name}
    >
      <Choice
        label={t('tokenKeyfiles.token')}
        value={tokenSlot}
        options={tokens.map((token) => ({ value: token.slot, label: token.label }))}
        onChange={setTokenSlot}
      />
      <TextField label={t('tokenKeyfiles.name')} value={name} onChange={setName} />
    </DialogFrame>
  );
}
