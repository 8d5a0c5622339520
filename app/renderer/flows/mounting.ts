import {
  favoriteName,
  favoritePath,
  mountOptionsFor,
  placeFavorites,
  volumeOfFavorite,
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
import { unlock, type Unlocked } from './unlocking';

export interface MountWish extends LaunchRequest {
  password?: string;
  askOptions?: boolean;
  useCache?: boolean;
  noPrompt?: boolean;
}

export const defaultChoices = (options: MountOptions = {}, favorite?: Favorite): MountChoices => {
  const { preferences } = useShared.getState();
  return {
    options: { ...mountOptionsFor(preferences, favorite), fromLetterC: true, ...options },
    cache: preferences.cachePasswords,
  };
};

async function afterwards({ volumes }: Unlocked, { explore, beep }: MountWish): Promise<void> {
  if (beep) await call('beep');
  for (const { slot, directory } of volumes) if (explore && directory) await call('openInFileManager', slot);
}

async function favoriteAt(path: string | undefined): Promise<Favorite | undefined> {
  return path ? useShared.getState().favorites[(await call('recognize', path)).favoriteIndex] : undefined;
}

/** With no `volume`, every device that the credentials open. With a `favorite`, by its settings where the wish is silent. */
export async function mount(wish: MountWish, favorite?: Favorite): Promise<void> {
  const { volume, password, useCache, noPrompt, slot = favorite?.slot, force } = wish;
  const path = favorite ? favoritePath(favorite) : volume;
  // A mount by hand takes only this from a favorite, whose PIM and key derivation would keep a hidden volume shut.
  const rights = (await favoriteAt(volume))?.noAdmin && { noAdmin: true };
  let choices: MountChoices | undefined = defaultChoices({ ...rights, ...wish.options, slot, force }, favorite);
  choices = { ...choices, cache: wish.cache ?? choices.cache, protection: wish.protect ? EMPTY_DRAFT : undefined };
  if (wish.askOptions || wish.protect) {
    choices = await openDialog(() => import('../dialogs/credentials/MountOptionsDialog'), { initial: choices });
  }
  if (!choices) return;
  const draft = startingDraft(favorite, wish);
  const guess = password === undefined ? undefined : { ...draft, password };
  const name = favorite ? favoriteName(favorite) : (path ?? t('main:allDevices'));
  const unlocked = await unlock({ path, name, draft, guess, choices, useCache, noPrompt, history: !favorite });
  const explore = wish.explore ?? (favorite?.openAfterMount || useShared.getState().preferences.openAfterMount);
  if (unlocked) await afterwards(unlocked, { ...wish, explore });
}

/** On the letter where the drive list shows it. */
function placed(favorite: Favorite): Favorite {
  const { slots } = useShared.getState();
  if (favorite.slot && !slots.some(({ slot }) => slot === favorite.slot)) return favorite;
  const shown = [...placeFavorites(useShared.getState()).values()].find(({ path }) => path === favorite.path);
  return { ...favorite, slot: shown?.slot };
}

/** What a double-click on a container in the file manager means. */
export async function openContainer(wish: MountWish & { volume: string }): Promise<void> {
  const { mounted } = await call('recognize', wish.volume);
  if (mounted?.directory && wish.password === undefined) return call('openInFileManager', mounted.slot);
  const favorite = mounted ? undefined : await favoriteAt(wish.volume);
  return mount(wish, favorite && placed(favorite));
}

/** The part of `typed` that the user entered, as against what the prompt started with. */
function enteredPart(typed: CredentialsDraft, started: CredentialsDraft): Partial<CredentialsDraft> {
  const { password, keyfiles, useKeyfiles, pim, usePim } = typed;
  return { password, keyfiles, useKeyfiles, ...(pim !== started.pim && { pim, usePim }) };
}

async function mountInTurn(favorites: Favorite[], wish: MountWish, forgotten: AbortSignal): Promise<void> {
  let shared: Partial<CredentialsDraft> | undefined =
    wish.password === undefined ? undefined : { password: wish.password };
  forgotten.addEventListener('abort', () => (shared = undefined));
  for (const favorite of favorites) {
    if (forgotten.aborted) return;
    if (volumeOfFavorite(favorite, useShared.getState().slots)) continue;
    await attempt(async () => {
      const draft = startingDraft(favorite, wish);
      const guess = shared && { ...draft, ...shared, ...(draft.usePim && { usePim: true, pim: draft.pim }) };
      const choices = defaultChoices(wish.options, placed(favorite));
      choices.cache = wish.cache ?? choices.cache;
      const unlocked = await unlock({
        path: favoritePath(favorite),
        name: favoriteName(favorite),
        draft,
        guess,
        choices,
      });
      if (!unlocked) return;
      if (unlocked.typed && useShared.getState().preferences.cacheDuringFavorites) {
        shared = enteredPart(unlocked.typed, draft);
      }
      await afterwards(unlocked, { ...wish, explore: wish.explore ?? favorite.openAfterMount });
    });
  }
}

/** One administrator prompt serves them all, and so does one password where it fits. */
export async function mountFavorites(favorites: Favorite[], wish: MountWish = {}): Promise<void> {
  const sharing = new AbortController();
  call('shareElevation', undefined, { signal: sharing.signal }).catch(() => {});
  await holdingPasswords((forgotten) => mountInTurn(favorites, wish, forgotten)).finally(() => sharing.abort());
}
