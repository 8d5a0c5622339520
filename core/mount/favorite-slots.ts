// Which drive slot each favorite is mounted in, or would be.
import { favoritePath, type Favorite } from '../settings/favorites';
import { LETTER_SLOTS } from '../slots/names';
import { isLost, type MountedVolume, type SlotState } from '../slots/state';

const LETTER_C = 3;

/** The favorite's label, or its path if it has none. */
export const favoriteName = ({ label, path }: Favorite): string => label || path;

/** The mounted volume among `slots` that the favorite names, by path or by Volume ID. */
export const volumeOfFavorite = (favorite: Favorite, slots: SlotState[]): MountedVolume | undefined =>
  slots
    .flatMap((state) => (isLost(state) ? [] : [state]))
    .find(({ path, realPath, volumeId }) => [path, realPath, `ID:${volumeId}`].includes(favoritePath(favorite)));

/** The first drive slot with a letter that is not taken, searching from C: to Z: and then A: and B:. */
export const firstFreeLetter = (isTaken: (slot: number) => boolean): number | undefined =>
  Array.from({ length: LETTER_SLOTS }, (_, index) => ((index + LETTER_C - 1) % LETTER_SLOTS) + 1).find(
    (slot) => !isTaken(slot),
  );

/**
 * Maps drive slots to the favorites that are not mounted. Each gets its own slot, or a free letter if it has none or
 * that is taken.
 */
export function placeFavorites({
  favorites,
  slots,
}: {
  favorites: Favorite[];
  slots: SlotState[];
}): Map<number, Favorite> {
  const places = new Map<number, Favorite>();
  const isTaken = (slot: number): boolean => places.has(slot) || slots.some((state) => state.slot === slot);
  const withoutSlot: Favorite[] = [];
  for (const favorite of favorites.filter((each) => !volumeOfFavorite(each, slots))) {
    if (favorite.slot && !isTaken(favorite.slot)) places.set(favorite.slot, favorite);
    else withoutSlot.push(favorite);
  }
  for (const favorite of withoutSlot) {
    const slot = firstFreeLetter(isTaken);
    if (slot) places.set(slot, { ...favorite, slot });
  }
  return places;
}

/** The favorite as it is if its own slot is free, and otherwise with the slot that `placeFavorites` gives it. */
export function withFreeSlot(favorite: Favorite, state: { favorites: Favorite[]; slots: SlotState[] }): Favorite {
  if (favorite.slot && !state.slots.some(({ slot }) => slot === favorite.slot)) return favorite;
  const placed = [...placeFavorites(state).values()].find(({ path }) => path === favorite.path);
  return { ...favorite, slot: placed?.slot };
}
