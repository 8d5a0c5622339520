// Makes favorites from mounted volumes, and finds the favorite that belongs to a path.
import {
  CofferError,
  favoriteOf,
  stableDevicePath,
  toFailure,
  updateFavorites,
  type Favorite,
  type HeaderRewrite,
  type MountedVolume,
} from '../../../core';
import { quickRealpath } from '../desktop/stalled-paths';
import { postToWindow } from '../state/inbox';
import { publishSettings, store } from '../state/settings';
import { state } from '../state/state';
import { mountedVolumes } from './slots';

/** Holds the PIM of each mounted volume under its server's process id. It is kept out of the state that windows see. */
const pims = new Map<number, number>();

/** Keeps the PIM of a mounted volume in memory, in case the user makes it a favorite. */
export function rememberPim({ serverPid }: MountedVolume, pim: number | undefined): void {
  if (pim) pims.set(serverPid, pim);
}

/** Drops the remembered PIMs of volumes that are no longer mounted. */
export function forgetPimsOfDismounted(): void {
  for (const pid of pims.keys()) if (!mountedVolumes().some(({ serverPid }) => serverPid === pid)) pims.delete(pid);
}

/** Returns a favorite for the volume in this drive slot, without saving it. Throws 'not-mounted'. */
export function newFavorite(slot: number): Favorite {
  const volume = mountedVolumes().find((each) => each.slot === slot);
  if (!volume) throw new CofferError('not-mounted');
  // A name such as /dev/sdb1 can change between boots, so a device is stored by a stable link or its Volume ID.
  const path = volume.hostIsDevice ? stableDevicePath(volume.path) : volume.path;
  const useVolumeId = volume.hostIsDevice && path === volume.path;
  return { ...favoriteOf(volume, pims.get(volume.serverPid)), path, useVolumeId };
}

/**
 * Returns the index of the favorite for `path`, or -1, and its volume if it is mounted. Links are followed, so any name
 * of the volume matches.
 */
export async function recognize(path: string): Promise<{ favoriteIndex: number; mounted?: MountedVolume }> {
  const follow = async (name: string): Promise<string> => (await quickRealpath(name)) ?? name;
  const [real, ...others] = await Promise.all([path, ...state.favorites.map((favorite) => favorite.path)].map(follow));
  return { favoriteIndex: others.indexOf(real), mounted: mountedVolumes().find(({ realPath }) => realPath === real) };
}

/**
 * Updates the favorites of a volume whose header has been rewritten. A failure is shown in the window and not thrown,
 * since the header is written by now.
 */
export async function followHeaderRewrite(rewrite: HeaderRewrite): Promise<void> {
  try {
    const settings = await updateFavorites(store, rewrite);
    if (settings) publishSettings(settings);
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}
