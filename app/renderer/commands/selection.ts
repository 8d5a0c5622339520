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
  /** The letter was chosen after the path, so a favorite that stands on it is what the user means. */
  slotIsNewer: boolean;
}

/** The row of the running system, which has no letter. */
export const SYSTEM_ROW = 0;

export const useSelection = create<Selection>()(() => ({ slot: 1, path: '', slotIsNewer: true }));

export const selectSlot = (slot: number): void => useSelection.setState({ slot, slotIsNewer: true });

/** One that is neither mounted nor a favorite's, if there is one. */
export function freeLetter(): number | undefined {
  const shared = useShared.getState();
  const isMounted = (slot: number): boolean => shared.slots.some((state) => state.slot === slot);
  const places = placeFavorites(shared);
  return firstFreeLetter((slot) => isMounted(slot) || places.has(slot)) ?? firstFreeLetter(isMounted);
}

/** Moves on from a letter that is taken, so that the next click is on Mount. */
export function selectPath(path: string): void {
  const { slot } = useSelection.getState();
  const standing = placeFavorites(useShared.getState()).get(slot);
  const isTaken = !isFreeSelected() || (standing !== undefined && standing.path !== path);
  useSelection.setState({ path, slotIsNewer: false, slot: (isTaken && freeLetter()) || slot });
}

/** The dismounted favorite that Mount would mount. */
export function selectedFavorite(): Favorite | undefined {
  const { slot, slotIsNewer } = useSelection.getState();
  return slotIsNewer ? placeFavorites(useShared.getState()).get(slot) : undefined;
}

/** What the path box shows. */
export const selectedPath = (): string => selectedFavorite()?.path ?? useSelection.getState().path;

export const selectedState = (): SlotState | undefined =>
  useShared.getState().slots.find(({ slot }) => slot === useSelection.getState().slot);

export const isSystemSelected = (): boolean => useSelection.getState().slot === SYSTEM_ROW;

export const isFreeSelected = (): boolean => !isSystemSelected() && !selectedState();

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
