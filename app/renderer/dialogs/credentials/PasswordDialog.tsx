import { Button } from '@fluentui/react-components';
import { useRef, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { hasCode } from '../../../../core/pure';
import type { Watch } from '../../frame/bridge';
import { openDialog, type DialogProps } from '../../frame/dialogs';
import { fileDropProps } from '../../frame/hooks';
import { Check } from '../../parts/controls';
import { withKeyfiles, type CredentialsDraft, type MountChoices } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { failureWords } from '../../parts/messages';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';
import { CredentialsFields } from './CredentialsFields';

interface PasswordDialogProps extends DialogProps<CredentialsDraft> {
  title: string;
  initial: CredentialsDraft;
  /** Adds the cache box and Mount Options. */
  mounting?: MountChoices;
  /** The dialog stays until this succeeds. */
  open(draft: CredentialsDraft, watch: Watch, context: { attempt: number; choices?: MountChoices }): Promise<unknown>;
}

export default function PasswordDialog({ title, initial, mounting, open, close }: PasswordDialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [draft, setDraft] = useState(initial);
  const [choices, setChoices] = useState(mounting);
  const [miss, setMiss] = useState<string>();
  const attempts = useRef(0);
  const password = useRef<HTMLInputElement>(null);
  const work = useWork();

  async function submit(): Promise<void> {
    setMiss(undefined);
    try {
      await work.run((watch) => open(draft, watch, { attempt: ++attempts.current, choices }));
      close(draft);
    } catch (error) {
      if (!hasCode(error, 'no-header-matched')) throw error;
      const { message, detail } = failureWords(error);
      setMiss(attempts.current > 1 ? `${message} ${detail}` : message);
      password.current?.select();
    }
  }

  async function editOptions(current: MountChoices): Promise<void> {
    setChoices((await openDialog(() => import('./MountOptionsDialog'), { initial: current })) ?? current);
  }

  return (
    <DialogFrame
      title={title}
      width={520}
      onSubmit={submit}
      submitDisabled={work.running}
      onCancel={work.running ? work.cancel : close}
      extraActions={
        choices && (
          <Button disabled={work.running} onClick={() => editOptions(choices)}>
            {t('password.options')}
          </Button>
        )
      }
      {...fileDropProps((paths) => setDraft(withKeyfiles(draft, paths)))}
    >
      <CredentialsFields value={draft} onChange={setDraft} passwordRef={password} error={miss}>
        {choices && (
          <Check
            label={t('password.cache')}
            checked={choices.cache}
            onChange={(cache) => setChoices({ ...choices, cache })}
          />
        )}
      </CredentialsFields>
      {work.running && <ProgressView progress={work.progress} />}
    </DialogFrame>
  );
}
