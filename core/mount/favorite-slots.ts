// Which drive slot each favorite is mounted in, or would be.
import { favoritePath, type Favorite } from '../settings/favorites';
import { LETTER_SLOTS } from '../slots/names';
import { isLost, type MountedVolume, type SlotState } from '../slots/state';

const LETTER_C = 3;

export const favoriteName = ({ label, path }: Favorite): string => label || path;

export const volumeOfFavorite = (favorite: Favorite, slots: SlotState[]): MountedVolume | undefined =>
  slots
    .flatMap((state) => (isLost(state) ? [] : [state]))
    .find(({ path, realPath, volumeId }) => [path, realPath, `ID:${volumeId}`].includes(favoritePath(favorite)));

/** From C: on, with A: and B: last. */
export const firstFreeLetter = (isTaken: (slot: number) => boolean): number | undefined =>
  Array.from({ length: LETTER_SLOTS }, (_, index) => ((index + LETTER_C - 1) % LETTER_SLOTS) + 1).find(
    (slot) => !isTaken(slot),
  );

/** The dismounted favorites, each with the letter that it stands on: its own, or a free one if it has none or that is taken. */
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
