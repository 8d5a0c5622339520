// Encrypting and decrypting in place.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CofferError, hasCode, WIPE_PASSES_IN_PLACE, type Direction } from '../../../../../core/pure';
import { CredentialsFields } from '../../../dialogs/credentials/CredentialsFields';
import { call, type Watch } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { t } from '../../../frame/text';
import { confirming } from '../../../parts/confirming';
import { Choice } from '../../../parts/controls';
import { toCredentials } from '../../../parts/credentials';
import { choose, confirm, failureWords } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { Randomness } from '../../../parts/Randomness';
import type { CreationPage, Draft, PageId, Props } from './draft';
import { MountButton } from './format-pages';
import { measure } from './hidden-pages';

const keyOf = (draft: Draft): Draft['existing'] =>
  draft.existing.password || draft.existing.useKeyfiles ? draft.existing : draft.credentials;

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

function Wipe({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const options = WIPE_PASSES_IN_PLACE.map((value) => ({
    value,
    label: value === 0 ? t('format.none') : t('common:passes', { number: value }),
  }));
  return (
    <>
      <Choice
        label={t('common:wipeMode')}
        value={draft.wipePasses}
        options={options}
        onChange={(wipePasses) => update({ wipePasses })}
      />
      <p>{t('wipe')}</p>
      <Randomness />
    </>
  );
}

function Convert({ draft, work }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>{t(`convert.${draft.task}`, { path: draft.path })}</p>
      <Note>{t(draft.begun && !work.running ? 'convert.paused' : 'convert.safe')}</Note>
    </>
  );
}

async function resume(draft: Draft, watch: Watch, direction?: Direction): Promise<Direction> {
  try {
    return await call(
      'resumeConversion',
      { path: draft.path, credentials: toCredentials(keyOf(draft)), direction },
      watch,
    );
  } catch (error) {
    if (!hasCode(error, 'direction-unknown')) throw error;
    const choices = (['cancel', 'encrypt', 'decrypt'] as const).map((id) => ({ id, label: t(`wizard:buttons.${id}`) }));
    const chosen = await choose({ kind: 'question', message: failureWords(error).message, choices });
    if (!chosen || chosen === 'cancel') throw new CofferError('cancelled');
    return resume(draft, watch, chosen);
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
  if (draft.begun || task === 'resume') update({ task: await run((watch) => resume(draft, watch)) });
  else if (task === 'decrypt') {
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
    const encrypt = (shrink: boolean): Promise<void> =>
      run((watch) =>
        call(
          'encryptInPlace',
          { path, cipher, wipePasses, shrink, credentials: toCredentials(draft.credentials), entropy: takeEntropy() },
          watch,
        ),
      );
    if (!(await confirming(['shrink-needed'], 'common:goOn', encrypt))) return undefined;
  }
  return 'converted';
}

function Converted(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { task, path } = props.draft;
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>{t(`converted.${task}`, { path })}</p>
      {task === 'encrypt' && <MountButton {...props} credentials={keyOf(props.draft)} />}
    </>
  );
}

export const CONVERSION_PAGES = {
  unlock: {
    title: ({ task }) => (task === 'create' ? 'password.outer' : 'password.normal'),
    Body: ({ draft, update }: Props) => (
      <CredentialsFields value={draft.existing} onChange={(existing) => update({ existing })} />
    ),
    next: afterUnlock,
  },
  wipe: { title: () => 'wipe', Body: Wipe, next: () => 'convert' },
  convert: {
    title: ({ task }) => `convert.${task}`,
    Body: Convert,
    next: convert,
    nextLabel: ({ task, begun }) => (begun ? 'resume' : task),
    stopLabel: 'pause',
    closeLabel: ({ begun }) => (begun ? 'defer' : 'cancel'),
    isFresh: ({ begun }) => begun,
  },
  converted: { title: () => 'converted', Body: Converted, art: 'done', isFresh: () => true, closeLabel: () => 'exit' },
} satisfies Partial<Record<PageId, CreationPage>>;
