import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { MAX_PROMPT_LENGTH } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { useShared } from '../../frame/shared-state';
import { DialogFrame } from '../../parts/DialogFrame';
import { TextField } from '../../parts/fields';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';

/** Edits and saves the text of the password prompt at boot. */
export default function SystemSettingsDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('system');
  const [prompt, setPrompt] = useState(useShared.getState().system.prompt ?? '');
  const work = useWork();
  return (
    <DialogFrame
      title={t('settings.title')}
      status={work.running && <ProgressView progress={work.progress} />}
      onCancel={work.running ? undefined : close}
      onSubmit={() => work.run((watch) => call('setSystemPrompt', prompt, watch)).then(() => close())}
      submitDisabled={work.running}
    >
      <TextField
        label={t('settings.prompt')}
        hint={t('settings.promptHint')}
        maxLength={MAX_PROMPT_LENGTH}
        value={prompt}
        disabled={work.running}
        onChange={setPrompt}
      />
    </DialogFrame>
  );
}
