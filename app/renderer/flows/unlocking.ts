// Finds credentials that mount a volume: it tries any given ones, then the cached passwords, and then prompts.
import { CofferError, firstThatUnlocks, hasCode, optionsForAttempt, type MountedVolume } from '../../../core/pure';
import { call, type InputOf, type Watch } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { holdingPasswords } from '../frame/forgetting';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { toCredentials, type CredentialsDraft, type MountChoices } from '../parts/credentials';
import { attempt, confirm, failureMessage } from '../parts/messages';
import { withWait } from '../parts/wait';
import { offerFor } from './offers';
import { checkMountable } from './path-checks';
import { openResumeWizard } from './resuming';

export interface UnlockJob {
  /** The volume to mount. Without it, every device that the credentials open is mounted. */
  path?: string;
  name: string;
  /** What the prompt starts with. */
  draft: CredentialsDraft;
  choices: MountChoices;
  /** Credentials to try before the user is asked. They are never shown in the prompt. */
  guess?: CredentialsDraft;
  useCache?: boolean;
  noPrompt?: boolean;
  history?: boolean;
}

export interface Unlocked {
  volumes: MountedVolume[];
  /** What was typed, if anything. */
  typed?: CredentialsDraft;
}

/**
 * Asks the main process to mount with the job's draft, or with the cached passwords. After a failure that an option
 * gets around, it offers that option and tries again. Throws 'no-header-matched', 'cancelled' and the other failures of
 * a mount.
 */
export async function tryMount(job: UnlockJob, watch: Watch, fromCache = false): Promise<MountedVolume[]> {
  const { path, history, draft, choices } = job;
  const { options, protection, cache } = choices;
  const input: InputOf<'mountDevices'> = {
    options,
    cache,
    fromCache,
    credentials: toCredentials(draft),
    protection: protection && toCredentials(protection),
  };
  try {
    const volumes = path
      ? [await call('mount', { ...input, path, history }, watch)]
      : await call('mountDevices', input, watch);
    if (volumes.length === 0) throw new CofferError('no-header-matched');
    return volumes;
  } catch (error) {
    const offer = await offerFor(error, options, path !== undefined);
    if (!offer) throw error;
    const volumes = await tryMount(
      { ...job, choices: { ...choices, options: { ...options, ...offer.change } } },
      watch,
      fromCache,
    );
    await attempt(() => offer.remember?.(volumes[0]));
    return volumes;
  }
}

/** Mounts without a password prompt, behind a wait dialog. */
async function mountUnprompted(job: UnlockJob, fromCache: boolean): Promise<Unlocked> {
  const title = t('main:mounting', { name: job.name });
  return { volumes: await withWait(title, (watch) => tryMount(job, watch, fromCache), { optional: true }) };
}

/**
 * Whether a mount failed because the volume is half rewritten, and the wizard can resume that. It cannot for a system
 * partition, which is resumed only by booting from it.
 */
function isResumable(error: unknown, { path, choices }: UnlockJob): error is CofferError {
  return hasCode(error, 'volume-unfinished') && path !== undefined && !choices.options.system;
}

async function mountWithPrompt(job: UnlockJob): Promise<Unlocked | undefined> {
  let unlocked: Unlocked | undefined;
  let unfinished: CofferError | undefined;
  await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title: t('dialogs:password.title', { name: job.name }),
    initial: { ...job.draft, password: '' },
    mounting: job.choices,
    async open(draft, watch, { attempt: number, choices = job.choices }) {
      const options = optionsForAttempt(choices.options, number);
      try {
        const volumes = await tryMount({ ...job, draft, choices: { ...choices, options } }, watch);
        unlocked = { volumes, typed: draft };
      } catch (error) {
        if (!isResumable(error, job)) throw error;
        // The password was right, so the prompt closes.
        unfinished = error;
      }
    },
  });
  if (unfinished) throw unfinished;
  return unlocked;
}

async function unlockUntil(job: UnlockJob, forgotten: AbortSignal): Promise<Unlocked | undefined> {
  const { cachedPasswords, preferences } = useShared.getState();
  if (job.path) await checkMountable(job.path);
  const guess = job.guess ?? (preferences.tryEmptyPassword && job.draft.useKeyfiles ? job.draft : undefined);
  const usesCache = job.useCache !== false && (cachedPasswords > 0 || job.noPrompt);
  const attempts: (() => Promise<Unlocked | undefined>)[] = [];
  if (guess) attempts.push(() => mountUnprompted({ ...job, draft: guess }, false));
  if (usesCache) attempts.push(() => mountUnprompted(job, true));
  if (!usesCache || !job.noPrompt) attempts.push(() => mountWithPrompt(job));
  return firstThatUnlocks(attempts.map((next) => async () => (forgotten.aborted ? undefined : next())));
}

/**
 * Mounts with the job's guess, then with the cached passwords, and then with what is typed at a prompt. Returns
 * undefined if the prompt is cancelled, if passwords are wiped, or if the volume is half rewritten, which it offers to
 * resume. Throws 'no-header-matched' if it may not prompt, and the other failures of a mount that come before the
 * prompt.
 */
export async function unlock(job: UnlockJob): Promise<Unlocked | undefined> {
  try {
    return await holdingPasswords((forgotten) => unlockUntil(job, forgotten));
  } catch (error) {
    if (!isResumable(error, job)) throw error;
    const resumes = await confirm({ message: failureMessage(error).message, detail: t('main:offers.resume') });
    if (resumes) await openResumeWizard(job.path!);
    return undefined;
  }
}
