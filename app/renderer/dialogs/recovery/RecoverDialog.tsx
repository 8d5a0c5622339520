import { Field, Textarea, tokens } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { DEFAULT_KDF, hasCode } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { takeEntropy } from '../../frame/entropy';
import { useForgetting } from '../../frame/forgetting';
import { pickFile } from '../../frame/pickers';
import { confirming } from '../../parts/confirming';
import { EMPTY_DRAFT, isBlank, toCredentials, type CredentialsDraft, type Opened } from '../../parts/credentials';
import { DialogFrame } from '../../parts/DialogFrame';
import { PathField } from '../../parts/fields';
import { Group } from '../../parts/layout';
import { failureMessage, tell } from '../../parts/messages';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';
import { PimField } from '../credentials/CredentialsFields';
import { acceptNewCredentials, NewPasswordFields, passwordsAgree } from '../credentials/NewPasswordFields';

const KEY_STYLE = { fontFamily: tokens.fontFamilyMonospace, fontSize: 13, blockSize: 150 };

/** Gives a volume a new password from its recovery key, and closes with that. */
export default function RecoverDialog({ path, close }: { path: string } & DialogProps<Opened>): ReactNode {
  const { t } = useTranslation('files');
  const [typed, setTyped] = useState('');
  const [file, setFile] = useState('');
  const [mistake, setMistake] = useState<string>();
  const [next, setNext] = useState<CredentialsDraft>({ ...EMPTY_DRAFT, kdf: DEFAULT_KDF });
  const work = useWork();
  useForgetting(close);

  const key = (): { recoveryKey: Uint8Array; file?: string } => ({
    recoveryKey: new TextEncoder().encode(typed),
    file: file || undefined,
  });

  /** Shows a typo under the key's box, where it can be corrected, and returns whether there is none. */
  async function isKeyRight(): Promise<boolean> {
    try {
      await call('checkRecoveryKey', key());
      return true;
    } catch (error) {
      if (!hasCode(error, 'recovery-key-typo', 'recovery-key-incomplete', 'recovery-key-mixed')) throw error;
      setMistake(failureMessage(error).message);
      return false;
    }
  }

  async function submit(): Promise<void> {
    if (!(await isKeyRight()) || !(await acceptNewCredentials(next, ['short-password', 'low-pim', 'high-pim']))) return;
    const recovered = await confirming(['recovery-key-unverified'], 'common:goOn', (force) =>
      work.run((watch) =>
        call('recoverVolume', { path, force, ...key(), next: toCredentials(next), entropy: takeEntropy() }, watch),
      ),
    );
    if (!recovered) return;
    await tell({ kind: 'success', message: t('recovery.done') });
    close({ credentials: next, kind: recovered.value.kind });
  }

  const editing = (set: (value: string) => void) => (value: string) => {
    setMistake(undefined);
    set(value);
  };
  return (
    <DialogFrame
      title={t('window.recoverTitle')}
      subject={path}
      width={800}
      status={work.running && <ProgressView progress={work.progress} />}
      onCancel={work.running ? work.cancel : close}
      onSubmit={submit}
      submitDisabled={work.running || !(typed || file) || isBlank(next) || !passwordsAgree(next)}
    >
      <div style={{ display: 'grid', gridTemplateColumns: 'repeat(2, minmax(0, 1fr))', gap: 16, alignItems: 'start' }}>
        <Group title={t('window.recoveryTitle')}>
          <Field label={t('window.typeKey')} validationMessage={mistake}>
            <Textarea
              value={typed}
              disabled={file !== ''}
              textarea={{ dir: 'ltr', spellCheck: false, autoComplete: 'off', style: KEY_STYLE }}
              onChange={(_event, { value }) => editing(setTyped)(value)}
            />
          </Field>
          <PathField
            label={t('window.keyFile')}
            value={file}
            sources={[{ label: t('main:commands.selectFile'), pick: (near) => pickFile(t('sheet.title'), near) }]}
            onChange={editing(setFile)}
          />
        </Group>
        <Group title={t('dialogs:change.new')}>
          <NewPasswordFields withoutHints value={next} onChange={setNext}>
            {(shown) =>
              next.usePim && <PimField value={next.pim} shown={shown} onChange={(pim) => setNext({ ...next, pim })} />
            }
          </NewPasswordFields>
        </Group>
      </div>
    </DialogFrame>
  );
}
