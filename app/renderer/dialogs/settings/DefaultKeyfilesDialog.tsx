import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { useShared } from '../../frame/shared-state';
import { DialogFrame } from '../../parts/DialogFrame';
import { Stack } from '../../parts/layout';
import { confirm } from '../../parts/messages';
import { KeyfileList } from '../keyfiles/KeyfileList';
import { usePreferences } from './use-preferences';

/** Edits and saves the keyfiles that every prompt starts with. */
export default function DefaultKeyfilesDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { change, check, save } = usePreferences(close);
  const [keyfiles, setKeyfiles] = useState(useShared.getState().defaultKeyfiles);

  async function submit(): Promise<void> {
    if (keyfiles.length > 0 && !(await confirm({ message: t('defaultKeyfiles.sure') }))) return;
    await call('saveDefaultKeyfiles', keyfiles);
    await save();
  }

  function edit(paths: string[]): void {
    setKeyfiles(paths);
    change({ useKeyfiles: paths.length > 0 });
  }

  return (
    <DialogFrame title={t('defaultKeyfiles.title')} width={660} onCancel={close} onSubmit={submit}>
      <KeyfileList keyfiles={keyfiles} onChange={edit} />
      <Stack gap={0}>
        {check('useKeyfiles')}
        {check('tryEmptyPassword')}
      </Stack>
    </DialogFrame>
  );
}
