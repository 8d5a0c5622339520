// Finds credentials that mount a volume: it tries any given ones, the keyring and the cache, and then prompts.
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
import { checkMountable, describeUnlocking } from './path-checks';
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
  /** False leaves out the cached passwords and the keyring. */
  useCache?: boolean;
  noPrompt?: boolean;
  history?: boolean;
}

export interface Unlocked {
  volumes: MountedVolume[];
  /** What was typed, if anything. */
  typed?: CredentialsDraft;
}

/** Where the credentials of a mount come from. */
type Source = 'draft' | 'cache' | 'keyring';

/**
 * Asks the main process to mount with the credentials from `source`. After a failure that an option
 * gets around, it offers that option and tries again. Throws 'no-header-matched', 'cancelled' and the other failures of
 * a mount.
 */
export async function tryMount(job: UnlockJob, watch: Watch, source: Source = 'draft'): Promise<MountedVolume[]> {
  const { path, history, draft, choices } = job;
  const { options, protection, cache } = choices;
  const input: InputOf<'mountDevices'> = {
    options,
    cache,
    fromCache: source === 'cache',
    credentials: toCredentials(draft),
    protection: protection && toCredentials(protection),
  };
  const keyring = { fromKeyring: source === 'keyring', remember: choices.remember && !protection };
  try {
    const volumes = path
      ? [await call('mount', { ...input, ...keyring, path, history }, watch)]
      : await call('mountDevices', input, watch);
    if (volumes.length === 0) throw new CofferError('no-header-matched');
    return volumes;
  } catch (error) {
    const offer = await offerFor(error, options, path !== undefined);
    if (!offer) throw error;
    const volumes = await tryMount(
      { ...job, choices: { ...choices, options: { ...options, ...offer.change } } },
      watch,
      source,
    );
    await attempt(() => offer.remember?.(volumes[0]));
    return volumes;
  }
}

/** Mounts without a password prompt, behind a wait dialog. */
async function mountUnprompted(job: UnlockJob, source: Source): Promise<Unlocked> {
  const title = t('main:mounting', { name: job.name });
  try {
    return { volumes: await withWait(title, (watch) => tryMount(job, watch, source), { optional: true }) };
  } catch (error) {
    // At the prompt the user can do without the security key, or name a remembered keyfile that has moved.
    const lacksKeyfile = source === 'keyring' && hasCode(error, 'not-found');
    throw lacksKeyfile || hasCode(error, 'security-key-absent') ? new CofferError('no-header-matched') : error;
  }
}

/**
 * Whether a mount failed because the volume is half rewritten, and the wizard can resume that. It cannot for a system
 * partition, which is resumed only by booting from it.
 */
function isResumable(error: unknown, { path, choices }: UnlockJob): error is CofferError {
  return hasCode(error, 'volume-unfinished') && path !== undefined && !choices.options.system;
}

async function mountWithPrompt(job: UnlockJob, remember?: boolean): Promise<Unlocked | undefined> {
  let unlocked: Unlocked | undefined;
  let unfinished: CofferError | undefined;
  await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title: t('dialogs:password.title', { name: job.name }),
    initial: { ...job.draft, password: '' },
    mounting: { ...job.choices, remember },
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

/** Returns the job with the volume's security keys in its drafts, unless those have settled that already. */
function withSecurityKey(job: UnlockJob, securityKey?: string): UnlockJob {
  const added = (draft: CredentialsDraft): CredentialsDraft => ({ useSecurityKey: true, ...draft, securityKey });
  return securityKey ? { ...job, draft: added(job.draft), guess: job.guess && added(job.guess) } : job;
}

async function unlockUntil(given: UnlockJob, forgotten: AbortSignal): Promise<Unlocked | undefined> {
  const { cachedPasswords, preferences } = useShared.getState();
  if (given.path) await checkMountable(given.path);
  const known = given.path ? await describeUnlocking(given.path) : undefined;
  const job = withSecurityKey(given, known?.securityKey);
  const guess = job.guess ?? (preferences.tryEmptyPassword && job.draft.useKeyfiles ? job.draft : undefined);
  const usesCache = job.useCache !== false && (cachedPasswords > 0 || job.noPrompt);
  const usesKeyring = job.useCache !== false && known?.isRemembered;
  // Even if the keyring's password has failed, the box starts empty: this may be another container at the same path.
  const remember = known ? false : undefined;
  const attempts: (() => Promise<Unlocked | undefined>)[] = [];
  if (guess) attempts.push(() => mountUnprompted({ ...job, draft: guess }, 'draft'));
  if (usesKeyring) attempts.push(() => mountUnprompted(job, 'keyring'));
  if (usesCache) attempts.push(() => mountUnprompted(job, 'cache'));
  if (!usesCache || !job.noPrompt) attempts.push(() => mountWithPrompt(job, remember));
  return firstThatUnlocks(attempts.map((next) => async () => (forgotten.aborted ? undefined : next())));
}

/**
 * Mounts with the job's guess, the keyring, the cached passwords, and then with what is typed at a prompt. Returns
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
