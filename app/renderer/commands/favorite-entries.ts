import { favoriteName, slotLabel, volumeOfFavorite } from '../../../core/pure';
import { mountFavorites } from '../flows/mounting';
import { call } from '../frame/bridge';
import { useShared } from '../frame/shared-state';
import type { MenuEntry } from '../parts/PopupMenu';

/** Returns a menu entry for each favorite, which mounts it, or opens it if it is mounted. */
export const favoriteEntries = (): MenuEntry[] =>
  useShared.getState().favorites.map((favorite) => ({
    text: [favorite.slot && slotLabel(favorite.slot), favoriteName(favorite)].filter(Boolean).join('  '),
    run() {
      const slot = volumeOfFavorite(favorite, useShared.getState().slots)?.slot;
      return slot ? call('openInFileManager', slot) : mountFavorites([favorite]);
    },
  }));
