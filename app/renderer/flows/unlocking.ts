// Getting from "mount this" to a mounted volume: the cache first, then a prompt.
import { CofferError, hasCode, type MountedVolume, type MountOptions } from '../../../core/pure';
import { call, type InputOf, type Watch } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { toCredentials, type CredentialsDraft, type MountChoices } from '../parts/credentials';
import { confirm, failureWords } from '../parts/messages';
import { withWait } from '../parts/wait';

export interface UnlockJob {
  /** Absent: every device that opens. */
  path?: string;
  name: string;
  draft: CredentialsDraft;
  choices: MountChoices;
  /** `draft` is worth a try before anything is asked. */
  tryDraft?: boolean;
  useCache?: boolean;
  noPrompt?: boolean;
  history?: boolean;
}

export interface Unlocked {
  volumes: MountedVolume[];
  /** What was typed, if anything. */
  typed?: CredentialsDraft;
}

/** For a mount that fails in a way that an option gets around. */
async function offeredOptions(error: unknown, options: MountOptions): Promise<MountOptions | undefined> {
  const offer = async (question: string, defaultNo: boolean, change: MountOptions): Promise<MountOptions> => {
    const { message } = failureWords(error as CofferError);
    if (!(await confirm({ message, detail: t(`main:offers.${question}`), defaultNo })))
      throw new CofferError('cancelled');
    return { ...options, ...change };
  };
  if (hasCode(error, 'elevation-refused', 'elevation-unavailable') && !options.noAdmin)
    return offer('noAdmin', false, { noAdmin: true });
  if (hasCode(error, 'volume-truncated') && !options.readOnly) return offer('readOnly', false, { readOnly: true });
  if (hasCode(error, 'no-filesystem', 'filesystem-damaged', 'mount-failed'))
    return offer('deviceOnly', true, { deviceOnly: true });
  return undefined;
}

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
    const changed = await offeredOptions(error, options);
    if (!changed) throw error;
    return tryMount({ ...job, choices: { ...choices, options: changed } }, watch, fromCache);
  }
}

async function tryQuietly(job: UnlockJob, fromCache: boolean): Promise<MountedVolume[] | undefined> {
  try {
    return await withWait(t('main:mounting', { name: job.name }), (watch) => tryMount(job, watch, fromCache), {
      optional: true,
    });
  } catch (error) {
    if (!hasCode(error, 'no-header-matched') || (job.noPrompt && fromCache)) throw error;
    return undefined;
  }
}

/** Undefined if the prompt is cancelled. */
export async function unlock(job: UnlockJob): Promise<Unlocked | undefined> {
  const { cachedPasswords, preferences } = useShared.getState();
  if (job.path) await call('checkMountable', job.path);
  const tryDraft = job.tryDraft || (preferences.tryEmptyPassword && job.draft.useKeyfiles);
  let volumes = tryDraft ? await tryQuietly(job, false) : undefined;
  if (!volumes && job.useCache !== false && (cachedPasswords > 0 || job.noPrompt))
    volumes = await tryQuietly(job, true);
  if (volumes) return { volumes };

  let unlocked: Unlocked | undefined;
  await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title: t('dialogs:password.title', { name: job.name }),
    initial: { ...job.draft, password: '' },
    mounting: job.choices,
    async open(draft, watch, { attempt, choices = job.choices }) {
      // By the third time it may not be the typing that is wrong, but the header.
      const options = { backupHeader: attempt >= 3 ? ('also' as const) : undefined, ...choices.options };
      unlocked = { volumes: await tryMount({ ...job, draft, choices: { ...choices, options } }, watch), typed: draft };
    },
  });
  return unlocked;
}
