// Re-encrypting a volume with new master keys, as Change Password offers.
import { toFailure, type Credentials } from '../../../core/pure';
import { formatShare } from '../../text/progress';
import type { KeyReplacement } from '../dialogs/credentials/ChangePasswordDialog';
import { call, type Watch } from '../frame/bridge';
import { takeEntropy } from '../frame/entropy';
import { holdingPasswords } from '../frame/forgetting';
import { t, text } from '../frame/text';
import { toCredentials } from '../parts/credentials';
import { confirm, showFailure, tell } from '../parts/messages';
import type { Work } from '../parts/use-work';
import { withWait } from '../parts/wait';
import {
  askAboutHiddenVolume,
  openResumeWizard,
  resumeAfter,
  resumeRewrite,
  watchingForStart,
  type ResumeJob,
} from './resuming';

async function start({ path, current, next, keepsPim, cipher }: KeyReplacement, job: ResumeJob): Promise<void> {
  const nextCredentials: Credentials = toCredentials(next);
  if (keepsPim) nextCredentials.pim = undefined;
  const request = {
    path,
    cipher,
    credentials: toCredentials(current),
    next: nextCredentials,
    hidden: job.hidden && toCredentials(job.hidden),
    force: job.force,
    entropy: takeEntropy(),
  };
  try {
    await job.run((watch) => call('reencryptVolume', request, watch));
  } catch (error) {
    await resumeAfter(error, job);
  }
}

/** Says why the work has stopped, and resumes it as often as the user wishes. False if it is left unfinished. */
async function offerToResume(error: unknown, job: ResumeJob, shareDone: () => number): Promise<boolean> {
  await showFailure(toFailure(error));
  const resumes = await confirm({
    title: t('dialogs:replaceKeys.title'),
    message: `${t('wizard:convert.paused')} ${t('common:figures.done', { value: formatShare(text, shareDone()) })}`,
    detail: t('dialogs:replaceKeys.pausedDetail'),
    yes: t('wizard:buttons.resume'),
    no: t('wizard:buttons.defer'),
  });
  if (!resumes) return false;
  if (job.forgotten.aborted) {
    await openResumeWizard(job.path);
    return false;
  }
  try {
    await resumeRewrite(job);
    return true;
  } catch (nextError) {
    return offerToResume(nextError, job, shareDone);
  }
}

async function replaceKeysUnless(forgotten: AbortSignal, replacement: KeyReplacement): Promise<void> {
  const { path, next } = replacement;
  const answer = await askAboutHiddenVolume(path, (draft, watch) =>
    call('examineVolume', { path, kind: 'hidden', credentials: toCredentials(draft) }, watch),
  );
  let hasBegun = false;
  function noteStart(): void {
    hasBegun = true;
  }
  let share = 0;
  const noting = (watch: Required<Watch>): Required<Watch> => ({
    ...watch,
    onProgress(progress) {
      if (progress.phase === 'converting') share = progress.done / progress.total;
      watch.onProgress(progress);
    },
  });
  // Locking the session cancels prompts but not wait dialogs, so the work goes on behind a locked screen.
  const run: Work['run'] = (task) =>
    withWait(t('dialogs:replaceKeys.title'), (watch) => task(watchingForStart(noting(watch), noteStart)), {
      subject: path,
      cancelLabel: t('wizard:buttons.pause'),
    });
  // The headers take the new credentials before any data is rewritten, so those are the ones that resume.
  const job: ResumeJob = { ...answer, path, credentials: next, run, forgotten };
  try {
    await start(replacement, job);
  } catch (error) {
    if (!hasBegun) throw error;
    if (!(await offerToResume(error, job, () => share))) return;
  }
  await tell({
    kind: 'success',
    message: t('dialogs:change.done', { path }),
    detail: t('dialogs:replaceKeys.doneDetail'),
  });
}

/**
 * Asks about a hidden volume, and gives the volume new credentials and new master keys behind a dialog that can pause.
 * Resolves when that is finished or the user defers it. Throws only what fails before any data is rewritten, such as
 * 'cancelled'; later failures are shown.
 */
export function replaceKeys(replacement: KeyReplacement): Promise<void> {
  return holdingPasswords((forgotten) => replaceKeysUnless(forgotten, replacement));
}
