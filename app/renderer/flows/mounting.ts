import {
  favoriteName,
  favoritePath,
  mountEachFavorite,
  mountOptionsFor,
  opensAfterMount,
  toFailure,
  withFreeSlot,
  type Favorite,
  type MountOptions,
} from '../../../core/pure';
import type { LaunchRequest } from '../../shared/launch-request';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { holdingPasswords } from '../frame/forgetting';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { EMPTY_DRAFT, startingDraft, type CredentialsDraft, type MountChoices } from '../parts/credentials';
import { attempt } from '../parts/messages';
import { locating } from './locating';
import { unlock, type Unlocked } from './unlocking';

export interface MountRequest extends LaunchRequest {
  password?: string;
  askOptions?: boolean;
  useCache?: boolean;
  noPrompt?: boolean;
}

/** What the Mount Options dialog starts with: the preferences, overridden by the favorite and then by `options`. */
export const defaultChoices = (options: MountOptions = {}, favorite?: Favorite): MountChoices => {
  const { preferences } = useShared.getState();
  return {
    options: { ...mountOptionsFor(preferences, favorite), fromLetterC: true, ...options },
    cache: preferences.cachePasswords,
  };
};

async function afterMounting({ volumes }: Unlocked, { explore, beep }: MountRequest): Promise<void> {
  if (beep) await call('beep');
  for (const { slot, directory } of volumes) if (explore && directory) await call('openInFileManager', slot);
}

async function favoriteAt(path: string | undefined): Promise<Favorite | undefined> {
  return path ? useShared.getState().favorites[(await call('recognize', path)).favoriteIndex] : undefined;
}

/**
 * Mounts `favorite` or `request.volume`, and prompts where needed. With neither, it mounts every device that the
 * credentials open. The request overrides the favorite's settings. Throws what `unlock` throws.
 */
export async function mount(request: MountRequest, favorite?: Favorite): Promise<void> {
  await (favorite ? locating(favorite, (located) => mountOne(request, located)) : mountOne(request));
}

async function mountOne(request: MountRequest, favorite?: Favorite): Promise<void> {
  const { volume, password, useCache, noPrompt, slot = favorite?.slot, force } = request;
  const path = favorite ? favoritePath(favorite) : volume;
  // A volume that is mounted by its path takes only `noAdmin` from its favorite, since the favorite's PIM and key
  // derivation would not open a hidden volume inside it.
  const rights = (await favoriteAt(volume))?.noAdmin ? { noAdmin: true } : {};
  let choices: MountChoices | undefined = defaultChoices({ ...rights, ...request.options, slot, force }, favorite);
  choices = {
    ...choices,
    cache: request.cache ?? choices.cache,
    protection: request.protect ? EMPTY_DRAFT : undefined,
  };
  if (request.askOptions || request.protect) {
    choices = await openDialog(() => import('../dialogs/credentials/MountOptionsDialog'), { initial: choices });
  }
  if (!choices) return;
  const draft = startingDraft(favorite, request);
  const guess = password === undefined ? undefined : { ...draft, password };
  const name = favorite ? favoriteName(favorite) : (path ?? t('main:allDevices'));
  const unlocked = await unlock({ path, name, draft, guess, choices, useCache, noPrompt, history: !favorite });
  const explore = request.explore ?? opensAfterMount(useShared.getState().preferences, favorite);
  if (unlocked) await afterMounting(unlocked, { ...request, explore });
}

/**
 * Handles a double-click on a container: opens its folder if it is mounted, and otherwise mounts it, as its favorite if
 * it has one. Throws what `mount` throws.
 */
export async function openContainer(request: MountRequest & { volume: string }): Promise<void> {
  const { mounted } = await call('recognize', request.volume);
  if (mounted?.directory && request.password === undefined) {
    await call('openInFileManager', mounted.slot);
    return;
  }
  const favorite = mounted ? undefined : await favoriteAt(request.volume);
  await mount(request, favorite && withFreeSlot(favorite, useShared.getState()));
}

/** The part of `typed` that the user entered, as against what the prompt started with. */
function enteredPart(typed: CredentialsDraft, started: CredentialsDraft): Partial<CredentialsDraft> {
  const { password, keyfiles, useKeyfiles, pim, usePim } = typed;
  const entered = { password, keyfiles, useKeyfiles };
  return pim === started.pim ? entered : { ...entered, pim, usePim };
}

/** Mounts one favorite, trying `known` first. Returns what the user typed, if a prompt opened the volume. */
async function mountFavorite(
  favorite: Favorite,
  request: MountRequest,
  known?: Partial<CredentialsDraft>,
): Promise<Partial<CredentialsDraft> | undefined> {
  const draft = startingDraft(favorite, request);
  const guess = known && { ...draft, ...known };
  // The favorite's own PIM wins, so that one password serves favorites with different PIMs.
  if (guess && draft.usePim) Object.assign(guess, { usePim: true, pim: draft.pim });
  const choices = defaultChoices(request.options, withFreeSlot(favorite, useShared.getState()));
  choices.cache = request.cache ?? choices.cache;
  const unlocked = await unlock({ path: favoritePath(favorite), name: favoriteName(favorite), draft, guess, choices });
  if (!unlocked) return undefined;
  const explore = request.explore ?? opensAfterMount(useShared.getState().preferences, favorite);
  await attempt(() => afterMounting(unlocked, { ...request, explore }));
  return unlocked.typed && enteredPart(unlocked.typed, draft);
}

/**
 * Mounts those of `favorites` that are not mounted, with one administrator prompt for all, and with one password where
 * it fits. Each failure is shown to the user and not thrown.
 */
export async function mountFavorites(favorites: Favorite[], request: MountRequest = {}): Promise<void> {
  const sharing = new AbortController();
  call('shareElevation', undefined, { signal: sharing.signal }).catch((error: unknown) => {
    // The call ends by being cancelled. After any other failure, each mount asks for administrator rights by itself.
    if (!sharing.signal.aborted) console.error('Sharing the administrator prompt failed:', toFailure(error).code);
  });
  await holdingPasswords((forgotten) =>
    mountEachFavorite<Partial<CredentialsDraft>>(favorites, {
      preferences: useShared.getState().preferences,
      given: request.password === undefined ? undefined : { password: request.password },
      signal: forgotten,
      listSlots: () => useShared.getState().slots,
      reportingFailure: attempt,
      mount: (favorite, known) => locating(favorite, (located) => mountFavorite(located, request, known)),
    }),
  ).finally(() => sharing.abort());
}
