import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { pickFile } from '../../frame/pickers';
import { DialogFrame } from '../../parts/DialogFrame';
import { PathField } from '../../parts/fields';
import { tell } from '../../parts/messages';
import { withWait } from '../../parts/wait';
import { usePreferences } from './use-preferences';

/** Edits and saves the PKCS #11 library, and when token sessions are closed. */
export default function TokenPreferencesDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, check, save } = usePreferences(close);

  async function detect(): Promise<string | undefined> {
    const library = await withWait(t('tokens.detect'), () => call('detectTokenLibrary'), { cancellable: false });
    if (!library) await tell({ kind: 'warning', message: t('tokens.notFound') });
    return library;
  }

  const sources = [
    { label: t('common:browse'), pick: () => pickFile(t('tokens.library'), '/usr/lib') },
    { label: t('tokens.detect'), pick: detect },
  ];
  return (
    <DialogFrame title={t('tokens.title')} width={660} onCancel={close} onSubmit={save}>
      <PathField
        label={t('tokens.library')}
        value={value.tokenLibrary}
        sources={sources}
        onChange={(tokenLibrary) => change({ tokenLibrary })}
      />
      {check('closeTokenSessionsAfterMount')}
    </DialogFrame>
  );
}
