import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { checkLimits, MAX_PROMPT_LENGTH } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { useShared } from '../../frame/shared-state';
import { Check } from '../../parts/controls';
import { draftPim, EMPTY_DRAFT } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { TextField } from '../../parts/fields';
import { Note } from '../../parts/Note';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';
import { PimField } from '../credentials/CredentialsFields';

/** Edits and saves the password prompt at boot, the stored PIM and TRIM. */
export default function SystemSettingsDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('system');
  const present = useShared.getState().system;
  const [prompt, setPrompt] = useState(present.prompt ?? '');
  const [isSilent, setSilent] = useState(present.isSilent ?? false);
  const [storesPim, setStoresPim] = useState(present.storedPim !== undefined);
  const [pim, setPim] = useState(String(present.storedPim || ''));
  const [allowsTrim, setAllowsTrim] = useState(present.allowsTrim ?? false);
  const work = useWork();

  async function submit(): Promise<void> {
    const storedPim = storesPim ? draftPim({ ...EMPTY_DRAFT, usePim: true, pim }) : null;
    checkLimits(0, storedPim ?? 0);
    await work.run((watch) => call('changeSystemSettings', { prompt, isSilent, storedPim, allowsTrim }, watch));
    close();
  }

  return (
    <DialogFrame
      title={t('settings.title')}
      status={work.running && <ProgressView progress={work.progress} />}
      onCancel={work.running ? undefined : close}
      onSubmit={submit}
      submitDisabled={work.running}
    >
      <TextField
        label={t('settings.prompt')}
        hint={t('settings.promptHint')}
        maxLength={MAX_PROMPT_LENGTH}
        value={prompt}
        disabled={work.running || isSilent}
        onChange={setPrompt}
      />
      <Check label={t('settings.silent')} checked={isSilent} disabled={work.running} onChange={setSilent} />
      <Check label={t('settings.storePim')} checked={storesPim} disabled={work.running} onChange={setStoresPim} />
      {storesPim && <PimField value={pim} shown disabled={work.running} onChange={setPim} />}
      <Check label={t('settings.trim')} checked={allowsTrim} disabled={work.running} onChange={setAllowsTrim} />
      {allowsTrim && <Note warning>{t('settings.trimCaution')}</Note>}
    </DialogFrame>
  );
}
