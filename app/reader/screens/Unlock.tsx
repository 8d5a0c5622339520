import { Button, Field, Input, makeStyles, tokens } from '@fluentui/react-components';
import { useEffect, useRef, useState, type DragEvent, type KeyboardEvent, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import logo from '../../../assets/coffer.svg?inline';
import { checkLimits, KDF_NAMES, KDFS, toFailure, type Failure, type KdfName, type Progress } from '../../../core/pure';
import type { VolumeFacts } from '../../../core/reader/open';
import { Check, Choice } from '../../renderer/parts/controls';
import { parsePim } from '../../renderer/parts/credentials';
import { Grow, Hint, Row, Stack } from '../../renderer/parts/layout';
import { Note } from '../../renderer/parts/Note';
import { PasswordField } from '../../renderer/parts/PasswordField';
import { ProgressView } from '../../renderer/parts/ProgressView';
import { formatSize } from '../../text';
import { FileButton } from '../parts/FileButton';
import { Header } from '../parts/Header';
import { KeyfileChoice } from '../parts/KeyfileChoice';
import { FailureNote } from '../parts/messages';
import { IDLE_MINUTES, useIdle } from '../parts/use-idle';
import { Session } from '../work/session';

const useStyles = makeStyles({
  main: {
    display: 'flex',
    flexDirection: 'column',
    gap: '12px',
    inlineSize: 'min(480px, 100%)',
    margin: 'auto',
    paddingBlockEnd: '6vh',
  },
  card: {
    padding: '16px',
    border: `1px solid ${tokens.colorNeutralStroke2}`,
    borderRadius: tokens.borderRadiusXLarge,
    backgroundColor: tokens.colorNeutralBackground1,
  },
  fields: { display: 'grid', gap: '12px', minInlineSize: 0, margin: 0, padding: 0, border: 'none' },
  heading: { fontSize: tokens.fontSizeBase500, fontWeight: tokens.fontWeightSemibold, lineHeight: '28px' },
  more: { cursor: 'pointer', paddingBlock: '4px', color: tokens.colorBrandForegroundLink },
});

export interface Unlocked {
  session: Session;
  facts: VolumeFacts;
  /** The name of the volume's file. */
  container: string;
}

interface UnlockProps {
  file?: File;
  /** The volume has just locked itself. */
  wasIdle: boolean;
  onFile(file: File): void;
  onUnlocked(unlocked: Unlocked): void;
}

const BLANK = {
  password: '',
  shown: false,
  pim: '',
  keyfiles: [] as File[],
  kdf: undefined as KdfName | undefined,
  backupHeader: false,
};

/** Asks for a container and its credentials, and unlocks it. */
export function Unlock({ file, wasIdle, onFile, onUnlocked }: UnlockProps): ReactNode {
  const { t, i18n } = useTranslation('reader');
  const styles = useStyles();
  const [draft, setDraft] = useState(BLANK);
  const [attempt, setAttempt] = useState<{ session: Session; progress?: Progress }>();
  const [failure, setFailure] = useState<Failure>();
  const passwordBox = useRef<HTMLInputElement>(null);
  const change = (part: Partial<typeof BLANK>): void => setDraft({ ...draft, ...part });
  const isBusy = attempt !== undefined;
  useIdle(() => setDraft(BLANK), isBusy);
  useEffect(() => {
    if (!file || isBusy) return;
    passwordBox.current?.focus();
    passwordBox.current?.select();
  }, [file, isBusy]);

  function choose([chosen]: File[]): void {
    if (!chosen) return;
    setFailure(undefined);
    onFile(chosen);
  }

  function onDrop({ dataTransfer: { files, items } }: DragEvent): void {
    if (isBusy) return;
    if (items[0]?.webkitGetAsEntry()?.isDirectory) {
      setFailure({ code: 'is-directory', details: { path: files[0].name } });
    } else {
      choose([...files]);
    }
  }

  async function unlock(): Promise<void> {
    if (!file || isBusy) return;
    const { keyfiles, kdf, backupHeader } = draft;
    const password = new TextEncoder().encode(draft.password);
    const pim = parsePim(draft.pim);
    let session: Session | undefined;
    setFailure(undefined);
    try {
      checkLimits(password.length, pim);
      session = new Session();
      setAttempt({ session });
      const onProgress = (progress: Progress): void => setAttempt((current) => current && { ...current, progress });
      const request = { file, password, pim, keyfiles, kdf, backupHeader };
      const facts = await session.call('open', request, { onProgress, transfer: [password.buffer] });
      // A browser offers to remember what a password box holds when that box goes away.
      passwordBox.current!.value = '';
      onUnlocked({ session, facts, container: file.name });
    } catch (error) {
      session?.close();
      setAttempt(undefined);
      if (toFailure(error).code !== 'cancelled') setFailure(toFailure(error));
    }
  }

  // There is no <form>, since submitting one is what makes a browser offer to store the password.
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Escape') attempt?.session.close();
    if (event.key !== 'Enter' || !(event.target instanceof HTMLInputElement) || event.nativeEvent.isComposing) return;
    // The same key would otherwise go on to press Cancel, which takes the focus.
    event.preventDefault();
    void unlock();
  }

  const kdfs = KDF_NAMES.map((value) => ({ value, label: KDFS[value].shortLabel }));
  return (
    <Stack style={{ flexGrow: 1 }} onDrop={onDrop}>
      <Header />
      <main className={styles.main} onKeyDown={onKeyDown}>
        <div>
          <h2 className={styles.heading}>{t('heading')}</h2>
          <Hint>{t('introduction')}</Hint>
        </div>
        {wasIdle && (
          <div role="status">
            <Note>{t('lockedWhenIdle', { minutes: IDLE_MINUTES })}</Note>
          </div>
        )}
        <Note warning>{t('strangeComputer')}</Note>
        <Stack className={styles.card}>
          <fieldset className={styles.fields} disabled={isBusy}>
            <Row gap={12}>
              <img
                src={logo}
                alt=""
                width={44}
                height={44}
                style={{ filter: file ? undefined : 'grayscale(1) opacity(0.5)' }}
              />
              <Grow least={130}>
                <div>
                  <p style={{ fontWeight: 600, overflowWrap: 'anywhere' }}>
                    <bdi>{file?.name ?? t('noFile')}</bdi>
                  </p>
                  <Hint>{file ? formatSize(i18n, file.size) : t('dropHint')}</Hint>
                </div>
              </Grow>
              <FileButton label={t('selectFile')} picks="file" autoFocus={!file} onPick={choose} />
            </Row>
            <Stack gap={0}>
              <PasswordField
                label={t('common:credentials.password')}
                inputRef={passwordBox}
                value={draft.password}
                shown={draft.shown}
                onChange={(password) => change({ password })}
              />
              <Check
                label={t('common:credentials.display')}
                checked={draft.shown}
                onChange={(shown) => change({ shown })}
              />
            </Stack>
            <details>
              <summary className={styles.more}>{t('more')}</summary>
              <Stack style={{ paddingBlockStart: 8 }}>
                <Field label={t('common:credentials.pim')} hint={t('common:credentials.pimDefault')}>
                  <Input
                    type={draft.shown ? 'text' : 'password'}
                    inputMode="numeric"
                    autoComplete="off"
                    value={draft.pim}
                    onChange={(_event, { value }) => change({ pim: value })}
                  />
                </Field>
                <KeyfileChoice
                  keyfiles={draft.keyfiles}
                  container={file}
                  onChange={(keyfiles) => change({ keyfiles })}
                  onFailure={setFailure}
                />
                <Choice
                  label={t('common:credentials.kdf')}
                  value={draft.kdf}
                  options={[{ value: undefined, label: t('common:credentials.autodetect') }, ...kdfs]}
                  onChange={(kdf) => change({ kdf })}
                />
                <Check
                  label={t('backupHeader')}
                  checked={draft.backupHeader}
                  onChange={(backupHeader) => change({ backupHeader })}
                />
              </Stack>
            </details>
          </fieldset>
          {failure && <FailureNote failure={failure} />}
          {attempt?.progress?.phase === 'unlocking' && attempt.progress.probablyWrong && (
            <Note warning>{t('probablyWrong')}</Note>
          )}
          {attempt && <ProgressView progress={attempt.progress} />}
          {attempt ? (
            <Button key="cancel" autoFocus onClick={() => attempt.session.close()}>
              {t('common:cancel')}
            </Button>
          ) : (
            <Button key="unlock" appearance="primary" disabled={!file} onClick={unlock}>
              {t('unlock')}
            </Button>
          )}
        </Stack>
      </main>
    </Stack>
  );
}
