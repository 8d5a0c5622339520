// The rules for mounting that the window and the command share. Whatever prompts the user is a callback.
import { hasCode, type ErrorCode } from '../base/errors';
import type { Favorite, Settings } from '../settings/favorites';
import type { Preferences } from '../settings/preferences';
import type { MountOptions } from '../slots/request';
import type { SlotState } from '../slots/state';
import { volumeOfFavorite } from './favorite-slots';

export const AUTO_MOUNT_KINDS = ['devices', 'favorites', 'logon'] as const;
export type AutoMountKind = (typeof AUTO_MOUNT_KINDS)[number];

const FIRST_ATTEMPT_WITH_BACKUP_HEADER = 3;

/**
 * Works out what an auto-mount covers. 'logon' stands for the devices and favorites that the settings mark for logon.
 */
export function autoMountTargets(
  kinds: AutoMountKind[],
  { preferences, favorites }: Pick<Settings, 'preferences' | 'favorites'>,
): { devices: boolean; favorites: Favorite[] } {
  const atLogon = kinds.includes('logon');
  return {
    devices: kinds.includes('devices') || (atLogon && preferences.mountDevicesOnLogon),
    favorites: favorites.filter(({ mountOnLogon }) => kinds.includes('favorites') || (atLogon && mountOnLogon)),
  };
}

/**
 * The mount options for a prompt's `attempt`, counted from 1. From the third on the backup header is tried too, since
 * by then a damaged header is as likely as a typing mistake.
 */
export function optionsForAttempt(options: MountOptions, attempt: number): MountOptions {
  if (attempt < FIRST_ATTEMPT_WITH_BACKUP_HEADER || options.backupHeader) return options;
  return { ...options, backupHeader: 'also' };
}

/** Whether a mount failed only for lack of administrator rights, so that one without them is worth offering. */
export const mayRetryWithoutAdmin = (error: unknown, { noAdmin }: MountOptions): boolean =>
  !noAdmin && hasCode(error, 'elevation-refused', 'elevation-unavailable');

/**
 * Whether a volume is shown in the file manager once it is mounted: the preferences or its favorite may ask for that.
 */
export const opensAfterMount = (preferences: Preferences, favorite?: Favorite): boolean =>
  preferences.openAfterMount || favorite?.openAfterMount === true;

/**
 * Runs `attempts` in order, and returns the result of the first whose credentials fit. An attempt that throws the code
 * `mismatch` leads to the next. Throws any other error at once, and the last attempt's error. `attempts` must not be
 * empty.
 */
export async function firstThatUnlocks<Result>(
  attempts: (() => Promise<Result>)[],
  mismatch: ErrorCode = 'no-header-matched',
): Promise<Result> {
  for (const attempt of attempts.slice(0, -1)) {
    try {
      return await attempt();
    } catch (error) {
      if (!hasCode(error, mismatch)) throw error;
    }
  }
  return attempts[attempts.length - 1]();
}

/** How a front end mounts favorites. `Secret` is the form in which it holds a password with its PIM and keyfiles. */
export interface FavoriteMounter<Secret> {
  preferences: Preferences;
  /** The secret that came with the request. It is tried before the user is asked. */
  given?: Secret;
  /** Once it is aborted, no further favorite is mounted. */
  signal?: AbortSignal;
  listSlots(): SlotState[] | Promise<SlotState[]>;
  /** Mounts one favorite, trying `known` before it prompts. Returns what the user typed, if that opened the volume. */
  mount(favorite: Favorite, known: Secret | undefined, slots: SlotState[]): Promise<Secret | undefined>;
  /** Runs the work for one favorite and reports its failure. If this throws, the remaining favorites are left out. */
  reportingFailure(work: () => Promise<void>): Promise<unknown>;
}

/**
 * Mounts those of `favorites` that are not mounted yet, in order. A password that is typed for one is tried on the
 * next, unless the preferences forbid that. Throws only what `listSlots` and `reportingFailure` throw.
 */
export async function mountEachFavorite<Secret>(
  favorites: Favorite[],
  mounter: FavoriteMounter<Secret>,
): Promise<void> {
  let known = mounter.given;
  mounter.signal?.addEventListener('abort', () => {
    known = undefined;
  });
  for (const favorite of favorites) {
    const slots = await mounter.listSlots();
    if (mounter.signal?.aborted) return;
    if (volumeOfFavorite(favorite, slots)) continue;
    await mounter.reportingFailure(async () => {
      const typed = await mounter.mount(favorite, known, slots);
      if (typed && mounter.preferences.cacheDuringFavorites) known = typed;
    });
  }
}
