import { Button } from '@fluentui/react-components';
import { useEffect, useRef, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Watch } from '../../frame/bridge';
import { openDialog, type DialogProps } from '../../frame/dialogs';
import { useForgetting } from '../../frame/forgetting';
import { fileDropProps } from '../../frame/hooks';
import { Check } from '../../parts/controls';
import { withKeyfiles, type CredentialsDraft, type MountChoices } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { failureMessage } from '../../parts/messages';
import { Note } from '../../parts/Note';
import { ProgressView } from '../../parts/ProgressView';
import { CredentialsFields } from './CredentialsFields';
import { useAttempts } from './use-attempts';

interface PasswordDialogProps extends DialogProps<CredentialsDraft> {
  title: string;
  subject?: string;
  initial: CredentialsDraft;
  /** The starting choices for a mount. If they are given, the dialog also has the cache box and Mount Options. */
  mounting?: MountChoices;
  /** Tries the typed credentials. The dialog stays open until this succeeds or the user cancels. */
  open(draft: CredentialsDraft, watch: Watch, context: { attempt: number; choices?: MountChoices }): Promise<unknown>;
}

/** Asks for credentials until `open` succeeds with them, and then closes with what was typed. */
export default function PasswordDialog({
  title,
  subject,
  initial,
  mounting,
  open,
  close,
}: PasswordDialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const [draft, setDraft] = useState(initial);
  const [choices, setChoices] = useState(mounting);
  const password = useRef<HTMLInputElement>(null);
  const { work, likelyWrong, repeated, miss, misses = 0, ...attempts } = useAttempts();
  const words = miss && failureMessage(miss);
  useForgetting(close);
  // Selects a password that seems wrong, so that typing replaces it.
  useEffect(() => {
    if (likelyWrong || miss) password.current?.select();
  }, [likelyWrong, miss]);

  function edit(next: CredentialsDraft): void {
    attempts.outdate();
    setDraft(next);
  }

  function submit(): void {
    // Whoever notices a slip types again at once, before the attempt has failed.
    password.current?.select();
    void attempts.start(
      { draft, choices },
      (watch, earlier) => open(draft, watch, { attempt: earlier + 1, choices }),
      () => close(draft),
    );
  }

  async function editOptions(current: MountChoices): Promise<void> {
    setChoices((await openDialog(() => import('./MountOptionsDialog'), { initial: current })) ?? current);
  }

  const status = work.running && (
    <>
      {likelyWrong && <Note warning>{t(repeated ? 'password.repeated' : 'password.doubtful')}</Note>}
      <ProgressView progress={work.progress} />
    </>
  );
  return (
    <DialogFrame
      title={title}
      subject={subject}
      status={status}
      width={520}
      onSubmit={submit}
      onCancel={work.running ? work.cancel : close}
      onEscape={() => work.cancel().then(() => close())}
      extraActions={
        choices && (
          <Button disabled={work.running} onClick={() => editOptions(choices)}>
            {t('password.options')}
          </Button>
        )
      }
      {...fileDropProps((paths) => edit(withKeyfiles(draft, paths)))}
    >
      <CredentialsFields
        value={draft}
        onChange={edit}
        passwordRef={password}
        error={words && (misses > 1 ? `${words.message} ${words.detail}` : words.message)}
      >
        {choices && (
          <Check
            label={t('password.cache')}
            checked={choices.cache}
            onChange={(cache) => setChoices({ ...choices, cache })}
          />
        )}
        {choices?.remember !== undefined && !choices.protection && (
          <Check
            label={t('password.remember')}
            hint={choices.remember ? t('password.rememberHint') : undefined}
            checked={choices.remember}
            onChange={(remember) => setChoices({ ...choices, remember })}
          />
        )}
      </CredentialsFields>
    </DialogFrame>
  );
}
