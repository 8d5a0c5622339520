import { create } from 'zustand';
import {
  firstFreeLetter,
  isLost,
  placeFavorites,
  type Favorite,
  type MountedVolume,
  type SlotState,
} from '../../../core/pure';
import { useShared } from '../frame/shared-state';
import { t } from '../frame/text';
import { tell } from '../parts/messages';

interface Selection {
  /** The highlighted drive letter. */
  slot: number;
  /** What was last typed or chosen for the path box. */
  path: string;
  /**
   * Whether the letter was chosen after the path. If so, Mount takes that letter's favorite, if any, and not the path.
   */
  slotIsNewer: boolean;
}

/** The row of the running system, which has no letter. */
export const SYSTEM_ROW = 0;

export const useSelection = create<Selection>()(() => ({ slot: 1, path: '', slotIsNewer: true }));

/** Highlights a drive letter. */
export const selectSlot = (slot: number): void => useSelection.setState({ slot, slotIsNewer: true });

/** Returns the first letter that is neither mounted nor a favorite's, or failing that the first that is not mounted. */
export function freeLetter(): number | undefined {
  const shared = useShared.getState();
  const isMounted = (slot: number): boolean => shared.slots.some((state) => state.slot === slot);
  const places = placeFavorites(shared);
  return firstFreeLetter((slot) => isMounted(slot) || places.has(slot)) ?? firstFreeLetter(isMounted);
}

/**
 * Puts `path` in the path box. If the highlighted letter is taken it highlights a free one, so that Mount works at
 * once.
 */
export function selectPath(path: string): void {
  const { slot } = useSelection.getState();
  const favorite = placeFavorites(useShared.getState()).get(slot);
  const isTaken = !isFreeSelected() || (favorite !== undefined && favorite.path !== path);
  useSelection.setState({ path, slotIsNewer: false, slot: (isTaken && freeLetter()) || slot });
}

/** The dismounted favorite that Mount would mount. */
export function selectedFavorite(): Favorite | undefined {
  const { slot, slotIsNewer } = useSelection.getState();
  return slotIsNewer ? placeFavorites(useShared.getState()).get(slot) : undefined;
}

/** What the path box shows and the tools work on: the highlighted volume or favorite, or else the path last chosen. */
export const selectedPath = (): string =>
  (selectedVolume() ?? selectedFavorite())?.path ?? useSelection.getState().path;

/** Returns the state of the highlighted letter, or undefined if it is free. */
export const selectedState = (): SlotState | undefined =>
  useShared.getState().slots.find(({ slot }) => slot === useSelection.getState().slot);

/** Whether the row of the running system is highlighted. */
export const isSystemSelected = (): boolean => useSelection.getState().slot === SYSTEM_ROW;

/** Whether the highlighted row is a letter on which nothing is mounted. */
export const isFreeSelected = (): boolean => !isSystemSelected() && !selectedState();

/** Returns the volume on the highlighted letter, or undefined if the letter is free or its volume is lost. */
export function selectedVolume(): MountedVolume | undefined {
  const state = selectedState();
  return state && !isLost(state) ? state : undefined;
}

/** The path in the box. If there is none, says so and resolves with undefined. */
export async function requirePath(): Promise<string | undefined> {
  const path = selectedPath();
  if (path === '') await tell({ kind: 'warning', message: t('main:noPath') });
  return path || undefined;
}
