// Going on with an encryption, decryption, re-encryption or resize, and the questions that come up on the way.
import { CofferError, hasCode, type Direction, type Resumed } from '../../../core/pure';
import { call, type Watch } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { t } from '../frame/text';
import { startingDraft, toCredentials, type CredentialsDraft } from '../parts/credentials';
import { choose, confirm, failureMessage } from '../parts/messages';
import type { Work } from '../parts/use-work';

/** Holds the hidden volume's credentials, or has `force` set if the user has said that there is no hidden volume. */
export interface HiddenVolumeAnswer {
  hidden?: CredentialsDraft;
  force?: boolean;
}

interface Answers extends HiddenVolumeAnswer {
  direction?: Direction;
  skipBadSectors?: boolean;
}

export interface ResumeJob extends Answers {
  path: string;
  credentials: CredentialsDraft;
  /** Runs a call and shows its progress. */
  run: Work['run'];
  /**
   * Aborts when passwords have to be dropped, as when the session is locked. No further call is then made with them.
   */
  forgotten: AbortSignal;
}

/** Opens the wizard that resumes the work on the volume at `path`. It asks for the password itself. */
export function openResumeWizard(path: string): Promise<void> {
  return call('openWindow', { name: 'wizard', parameters: { task: 'resume', path } });
}

/**
 * Returns a copy of `watch` that also calls `onBegun` whenever data is rewritten. From then on, cancelling only pauses.
 */
export function watchingForStart(watch: Required<Watch>, onBegun: () => void): Required<Watch> {
  return {
    ...watch,
    onProgress(progress) {
      if (progress.phase === 'converting') onBegun();
      watch.onProgress(progress);
    },
  };
}

/**
 * Asks whether the volume holds a hidden one, and if so for its credentials, until `verify` accepts them.
 * Throws 'cancelled' if the user gives no answer.
 */
export async function askAboutHiddenVolume(
  path: string,
  verify: (draft: CredentialsDraft, watch: Watch) => Promise<unknown> = async () => {},
): Promise<HiddenVolumeAnswer> {
  const choice = await choose({
    kind: 'warning',
    message: t('main:backup.hasHidden'),
    detail: t('main:rewrite.hasHiddenDetail'),
    choices: (['yes', 'no', 'cancel'] as const).map((id) => ({ id, label: t(`common:${id}`) })),
  });
  if (choice === 'no') return { force: true };
  if (choice !== 'yes') throw new CofferError('cancelled');
  const hidden = await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title: t('main:backup.hidden'),
    subject: path,
    initial: startingDraft(),
    open: verify,
  });
  if (!hidden) throw new CofferError('cancelled');
  return { hidden };
}

async function askForDirection(error: CofferError): Promise<Answers> {
  const choices = (['cancel', 'encrypt', 'decrypt'] as const).map((id) => ({ id, label: t(`wizard:buttons.${id}`) }));
  const direction = await choose({ kind: 'question', message: failureMessage(error).message, choices });
  if (!direction || direction === 'cancel') throw new CofferError('cancelled');
  return { direction };
}

async function askToSkipBadSectors(error: CofferError): Promise<Answers> {
  const { message } = failureMessage(error);
  const agreed = await confirm({ kind: 'warning', message, detail: t('main:rewrite.skipBadSectors'), defaultNo: true });
  if (!agreed) throw new CofferError('cancelled');
  return { skipBadSectors: true };
}

/** Asks the question that `error` stands for. Throws the error itself if no answer would help. */
function askAbout(error: unknown, path: string): Promise<Answers> {
  if (hasCode(error, 'direction-unknown')) return askForDirection(error);
  if (hasCode(error, 'bad-sectors')) return askToSkipBadSectors(error);
  if (hasCode(error, 'hidden-volume-at-risk')) return askAboutHiddenVolume(path);
  throw error;
}

/**
 * Handles an error that stopped a rewrite: if it stands for a question, asks that and resumes with the answer. Throws
 * any other error again, and what `resumeRewrite` throws.
 */
export async function resumeAfter(error: unknown, job: ResumeJob): Promise<Resumed> {
  if (job.forgotten.aborted) throw error;
  const answers = await askAbout(error, job.path);
  return resumeRewrite({ ...job, ...answers });
}

/**
 * Finishes what was paused or interrupted on a volume, and returns what that was. Where needed it asks for the
 * direction, about a hidden volume, and for consent to lose bad sectors. Throws 'cancelled' if the user pauses or
 * declines, and 'nothing-to-resume' if nothing was interrupted.
 */
export async function resumeRewrite(job: ResumeJob): Promise<Resumed> {
  const { path, direction, skipBadSectors, force } = job;
  const secrets = { credentials: toCredentials(job.credentials), hidden: job.hidden && toCredentials(job.hidden) };
  try {
    return await job.run((watch) =>
      call('resumeVolume', { path, direction, skipBadSectors, force, ...secrets }, watch),
    );
  } catch (error) {
    return resumeAfter(error, job);
  }
}
