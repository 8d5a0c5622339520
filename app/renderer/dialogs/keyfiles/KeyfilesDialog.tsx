import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { KeyfileList } from './KeyfileList';

/** Edits a list of keyfiles, and closes with the new list. */
export default function KeyfilesDialog({
  keyfiles: initial,
  close,
}: { keyfiles: string[] } & DialogProps<string[]>): ReactNode {
  const { t } = useTranslation('common');
  const [keyfiles, setKeyfiles] = useState(initial);
  return (
    <DialogFrame title={t('keyfiles.title')} width={620} onCancel={close} onSubmit={() => close(keyfiles)}>
      <KeyfileList keyfiles={keyfiles} onChange={setKeyfiles} />
    </DialogFrame>
  );
}
