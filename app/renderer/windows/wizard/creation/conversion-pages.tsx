// Encrypting and decrypting in place.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, CofferError, hasCode, KDFS, type Direction } from '../../../../../core/pure';
import { CredentialsFields } from '../../../dialogs/credentials/CredentialsFields';
import { call, type Watch } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { t } from '../../../frame/text';
import { confirming } from '../../../parts/confirming';
import { isBlank, toCredentials, type CredentialsDraft } from '../../../parts/credentials';
import { choose, confirm, failureWords } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { Wipe } from '../common-pages';
import type { CreationPage, Draft, PageId, Props } from './draft';
import { heldOrAsked } from './held-credentials';
import { measure } from './hidden-pages';
import { MountButton } from './MountButton';
import { Summary } from '../Summary';

const keyOf = ({ existing, credentials }: Draft): CredentialsDraft => (isBlank(existing) ? credentials : existing);

async function afterUnlock(props: Props): Promise<PageId> {
  const { draft, work } = props;
  if (draft.task === 'create') return measure(props);
  if (draft.task === 'decrypt') {
    const found = await work.run((watch) =>
      call('examineVolume', { path: draft.path, credentials: toCredentials(draft.existing) }, watch),
    );
    if (found.kind === 'hidden' || found.trueCrypt) throw new CofferError('not-convertible');
  }
  return 'convert';
}

function Unlock({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <CredentialsFields value={draft.existing} onChange={(existing) => update({ existing })} />
      {draft.task === 'create' && <Note warning>{t('errors:notices.hidden-replaces')}</Note>}
    </>
  );
}

function Convert({ draft, work }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { task, path, begun, shrinks, cipher, credentials } = draft;
  const isRisky = shrinks !== undefined && !begun;
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>{t(`convert.${task}`, { path })}</p>
      {task === 'encrypt' && (
        <Summary
          rows={[
            [t('dialogs:properties.location'), path],
            [t('main:columns.algorithm'), `${cipherLabel(cipher)}, ${KDFS[credentials.kdf!].shortLabel}`],
          ]}
        />
      )}
      <Note warning={isRisky}>
        {isRisky
          ? t('convert.shrinks', { filesystem: shrinks })
          : t(begun && !work.running ? 'convert.paused' : 'convert.safe')}
      </Note>
    </>
  );
}

async function resume(path: string, key: CredentialsDraft, watch: Watch, direction?: Direction): Promise<Direction> {
  try {
    const resumed = await call('resumeVolume', { path, credentials: toCredentials(key), direction }, watch);
    return resumed === 'decrypt' ? 'decrypt' : 'encrypt';
  } catch (error) {
    if (!hasCode(error, 'direction-unknown')) throw error;
    const choices = (['cancel', 'encrypt', 'decrypt'] as const).map((id) => ({ id, label: t(`wizard:buttons.${id}`) }));
    const chosen = await choose({ kind: 'question', message: failureWords(error).message, choices });
    if (!chosen || chosen === 'cancel') throw new CofferError('cancelled');
    return resume(path, key, watch, chosen);
  }
}

async function convert({ draft, update, work }: Props): Promise<PageId | undefined> {
  const { path, task, cipher, wipePasses } = draft;
  const run = <Result,>(start: (watch: Watch) => Promise<Result>): Promise<Result> =>
    work.run((watch) =>
      start({
        ...watch,
        onProgress(progress) {
          if (progress.phase === 'converting') update({ begun: true });
          watch.onProgress(progress);
        },
      }),
    );
  if (draft.begun || task === 'resume') {
    const key = await heldOrAsked(keyOf(draft), path);
    update({ task: await run((watch) => resume(path, key, watch)) });
  } else if (task === 'decrypt') {
    if (
      !(await confirm({
        kind: 'warning',
        message: t('common:cautions.decrypt'),
        detail: t('common:goOn'),
        defaultNo: true,
      }))
    )
      return undefined;
    await run((watch) => call('decryptInPlace', { path, credentials: toCredentials(draft.existing) }, watch));
  } else {
    const encrypt = (): Promise<void> =>
      run((watch) =>
        call(
          'encryptInPlace',
          {
            path,
            cipher,
            wipePasses,
            expectedDisk: draft.location?.disk,
            credentials: toCredentials(draft.credentials),
            entropy: takeEntropy(),
          },
          watch,
        ),
      );
    await encrypt();
  }
  await call('volumeReady', path);
  return 'converted';
}

function Converted(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { task, path } = props.draft;
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>{t(`converted.${task}`, { path })}</p>
      {task === 'encrypt' && (
        <>
          <MountButton {...props} credentials={keyOf(props.draft)} />
          <p>{t('created.lock')}</p>
          <p>{t('created.reopen')}</p>
        </>
      )}
    </>
  );
}

export const CONVERSION_PAGES = {
  unlock: {
    title: ({ task }) => (task === 'create' ? 'password.outer' : 'password.normal'),
    Body: Unlock,
    asksPassword: true,
    isReady: ({ existing }) => !isBlank(existing),
    next: afterUnlock,
  },
  wipe: { title: () => 'wipe', Body: Wipe, next: () => 'convert' },
  convert: {
    title: ({ task }) => `convert.${task}`,
    Body: Convert,
    next: convert,
    step: ({ task }) => task,
    nextLabel: ({ task, begun }) => (begun ? 'resume' : task),
    stopLabel: 'pause',
    closeLabel: ({ begun }) => (begun ? 'defer' : 'cancel'),
    isFresh: ({ begun }) => begun,
  },
  converted: {
    title: () => 'converted',
    Body: Converted,
    step: () => 'mount',
    art: 'done',
    isFresh: () => true,
    closeLabel: () => 'exit',
  },
} satisfies Partial<Record<PageId, CreationPage>>;
