// Encrypting and decrypting in place, and resuming whatever was interrupted.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, CofferError, KDFS, type Resumed } from '../../../../../core/pure';
import { CredentialsFields } from '../../../dialogs/credentials/CredentialsFields';
import { resumeAfter, resumeRewrite, watchingForStart, type ResumeJob } from '../../../flows/resuming';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { t } from '../../../frame/text';
import { isBlank, toCredentials, type CredentialsDraft } from '../../../parts/credentials';
import { confirm } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { PausedProgress } from '../../../parts/ProgressView';
import type { Work } from '../../../parts/use-work';
import { Wipe } from '../common-pages';
import type { CreationPage, Draft, PageId, Props } from './draft';
import { heldOrAsked } from './held-credentials';
import { measureOuter } from './hidden-pages';
import { MountButton } from './MountButton';
import { RecoveryKeyOffer } from './RecoveryKeyOffer';
import { Summary } from '../Summary';

const credentialsOf = ({ existing, credentials }: Draft): CredentialsDraft =>
  isBlank(existing) ? credentials : existing;

async function afterUnlock(props: Props): Promise<PageId> {
  const { draft, work } = props;
  if (draft.task === 'create') return measureOuter(props);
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
  const { task, path, begun, cipher, credentials } = draft;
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
      <Note>{t(begun && !work.running ? 'convert.paused' : 'convert.safe')}</Note>
      {!work.running && work.converted !== undefined && <PausedProgress share={work.converted} />}
    </>
  );
}

/** Starts the draft's encryption or decryption, and returns which it was. It may have to ask about bad sectors. */
async function start({ task, cipher, wipePasses, location }: Draft, job: ResumeJob): Promise<Resumed> {
  const volume = { path: job.path, credentials: toCredentials(job.credentials) };
  try {
    if (task === 'decrypt') {
      await job.run((watch) => call('decryptInPlace', volume, watch));
      return 'decrypt';
    }
    const request = { ...volume, cipher, wipePasses, expectedDisk: location?.disk, entropy: takeEntropy() };
    await job.run((watch) => call('encryptInPlace', request, watch));
    return 'encrypt';
  } catch (error) {
    return resumeAfter(error, job);
  }
}

function confirmDecryption(): Promise<boolean> {
  return confirm({ kind: 'warning', message: t('common:cautions.decrypt'), detail: t('common:goOn'), defaultNo: true });
}

async function convert({ draft, update, work }: Props, forgotten: AbortSignal): Promise<PageId | undefined> {
  const { path, task } = draft;
  const resumes = draft.begun || task === 'resume';
  if (!resumes && task === 'decrypt' && !(await confirmDecryption())) return undefined;
  const run: Work['run'] = (step) => work.run((watch) => step(watchingForStart(watch, () => update({ begun: true }))));
  const job = { path, credentials: await heldOrAsked(credentialsOf(draft), path), run, forgotten };
  const finished = resumes ? await resumeRewrite(job) : await start(draft, job);
  update({ finished });
  await call('volumeReady', path);
  return 'converted';
}

function Converted(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { finished, path } = props.draft;
  const isResize = finished === 'resize' || finished === 'plain-shrink';
  const isEncrypted = finished !== 'decrypt' && finished !== 'plain-shrink';
  return (
    <>
      <p style={{ overflowWrap: 'anywhere' }}>
        {isResize ? t(`common:resumed.${finished}`) : t(`converted.${finished}`, { path })}
      </p>
      {isEncrypted && (
        <>
          <MountButton {...props} credentials={credentialsOf(props.draft)} />
          {props.draft.task === 'encrypt' && <RecoveryKeyOffer {...props} />}
          <p>{t('created.lock')}</p>
          <p>{t('created.reopen')}</p>
        </>
      )}
    </>
  );
}

/** The pages that open an existing volume, and that encrypt, decrypt or resume in place. */
export const CONVERSION_PAGES = {
  /** Asks for the credentials of the existing volume: an outer volume, or the one to decrypt or resume. */
  unlock: {
    title: ({ task }) => (task === 'create' ? 'password.outer' : 'password.normal'),
    Body: Unlock,
    asksPassword: true,
    isReady: ({ existing }) => !isBlank(existing),
    next: afterUnlock,
  },
  /** Asks how often the unencrypted data is to be overwritten. */
  wipe: { title: () => 'wipe', Body: Wipe, next: () => 'convert' },
  /** Starts or resumes the work, which the user can pause. */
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
  /** Says what was finished, and offers to mount the volume if it is encrypted. */
  converted: {
    title: () => 'converted',
    Body: Converted,
    step: () => 'mount',
    art: 'done',
    isFresh: () => true,
    closeLabel: () => 'exit',
  },
} satisfies Partial<Record<PageId, CreationPage>>;
