// Getting from "mount this" to a mounted volume: the cache first, then a prompt.
import { CofferError, hasCode, type MountedVolume } from '../../../core/pure';
import { call, type InputOf, type Watch } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { holdingPasswords } from '../frame/forgetting';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { toCredentials, type CredentialsDraft, type MountChoices } from '../parts/credentials';
import { attempt } from '../parts/messages';
import { withWait } from '../parts/wait';
import { offerFor } from './offers';
import { checkMountable } from './reaching';

export interface UnlockJob {
  /** Absent: every device that opens. */
  path?: string;
  name: string;
  /** What the prompt starts with. */
  draft: CredentialsDraft;
  choices: MountChoices;
  /** Worth a try before anything is asked. None of it shows in the prompt. */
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

async function unlockUntil(job: UnlockJob, forgotten: AbortSignal): Promise<Unlocked | undefined> {
  const { cachedPasswords, preferences } = useShared.getState();
  if (job.path) await checkMountable(job.path);
  const guess = job.guess ?? (preferences.tryEmptyPassword && job.draft.useKeyfiles ? job.draft : undefined);
  let volumes = guess && !forgotten.aborted ? await tryQuietly({ ...job, draft: guess }, false) : undefined;
  if (!volumes && !forgotten.aborted && job.useCache !== false && (cachedPasswords > 0 || job.noPrompt)) {
    volumes = await tryQuietly(job, true);
  }
  if (volumes) return { volumes };
  if (forgotten.aborted) return undefined;

  let unlocked: Unlocked | undefined;
  await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title: t('dialogs:password.title', { name: job.name }),
    initial: { ...job.draft, password: '' },
    mounting: job.choices,
    async open(draft, watch, { attempt: number, choices = job.choices }) {
      // By the third time it may not be the typing that is wrong, but the header.
      const options = { backupHeader: number >= 3 ? ('also' as const) : undefined, ...choices.options };
      unlocked = { volumes: await tryMount({ ...job, draft, choices: { ...choices, options } }, watch), typed: draft };
    },
  });
  return unlocked;
}

/** Undefined if the prompt is cancelled. */
export const unlock = (job: UnlockJob): Promise<Unlocked | undefined> =>
  holdingPasswords((forgotten) => unlockUntil(job, forgotten));
