import { favoritePath, isLost, mountOptionsFor, type Favorite, type MountOptions } from '../../../core/pure';
import type { LaunchRequest } from '../../shared/launch-request';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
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

/** With no `volume`, every device that the credentials open. */
export async function mount(wish: MountWish): Promise<void> {
  const { volume: path, password, useCache, noPrompt } = wish;
  let choices: MountChoices | undefined = defaultChoices({ ...wish.options, slot: wish.slot, force: wish.force });
  choices = { ...choices, cache: wish.cache ?? choices.cache, protection: wish.protect ? EMPTY_DRAFT : undefined };
  if (wish.askOptions || wish.protect)
    choices = await openDialog(() => import('../dialogs/credentials/MountOptionsDialog'), { initial: choices });
  if (!choices) return;
  const draft = { ...startingDraft(undefined, wish), password: password ?? '' };
  const name = path ?? t('main:allDevices');
  const unlocked = await unlock({
    path,
    name,
    draft,
    choices,
    useCache,
    noPrompt,
    tryDraft: password !== undefined,
    history: true,
  });
  if (unlocked)
    await afterwards(unlocked, { ...wish, explore: wish.explore ?? useShared.getState().preferences.openAfterMount });
}

export function slotOfFavorite(favorite: Favorite): number | undefined {
  return useShared
    .getState()
    .slots.find((state) => !isLost(state) && [state.path, `ID:${state.volumeId}`].includes(favoritePath(favorite)))
    ?.slot;
}

/** One administrator prompt serves them all, and so does one password where it fits. */
export async function mountFavorites(favorites: Favorite[], wish: MountWish = {}): Promise<void> {
  const sharing = new AbortController();
  call('shareElevation', undefined, { signal: sharing.signal }).catch(() => {});
  let shared: Partial<CredentialsDraft> | undefined =
    wish.password === undefined ? undefined : { password: wish.password };
  for (const favorite of favorites.filter((each) => slotOfFavorite(each) === undefined)) {
    await attempt(async () => {
      const own = startingDraft(favorite, wish);
      const draft = {
        ...own,
        ...shared,
        kdf: own.kdf,
        trueCrypt: own.trueCrypt,
        ...(own.usePim && { usePim: true, pim: own.pim }),
      };
      const choices = defaultChoices(wish.options, favorite);
      const job = {
        path: favoritePath(favorite),
        name: favorite.label || favorite.path,
        draft,
        tryDraft: shared !== undefined,
      };
      const unlocked = await unlock({ ...job, choices: { ...choices, cache: wish.cache ?? choices.cache } });
      if (!unlocked) return;
      if (useShared.getState().preferences.cacheDuringFavorites) shared = unlocked.typed ?? shared;
      await afterwards(unlocked, { ...wish, explore: wish.explore ?? favorite.openAfterMount });
    });
  }
  sharing.abort();
}
