// Makes favorites from mounted volumes, and finds the favorite that belongs to a path.
import {
  CofferError,
  favoriteOf,
  followKeyList,
  settleKeyList,
  stableDevicePath,
  toFailure,
  updateFavorites,
  type Credentials,
  type Favorite,
  type HeaderRewrite,
  type MountedVolume,
} from '../../../core';
import { quickRealpath } from '../desktop/stalled-paths';
import { postToWindow } from '../state/inbox';
import { publishSettings, store } from '../state/settings';
import { state } from '../state/state';
import { keyringFor } from './keyring';
import { mountedVolumes } from './slots';

/** The parts of the credentials, besides the password, that a mounted volume was opened with. */
type MountedWith = Omit<Credentials, 'password'>;

/** Holds them under the process id of each volume's server. They are kept out of the state that windows see. */
const openings = new Map<number, MountedWith>();

/** Keeps a mounted volume's PIM and keyfile paths in memory, for a tool or in case the user makes it a favorite. */
export function noteMountedWith({ serverPid }: MountedVolume, parts: MountedWith): void {
  openings.set(serverPid, parts);
}

/** Drops what `noteMountedWith` has kept of volumes that are no longer mounted. */
export function forgetDismounted(): void {
  for (const pid of openings.keys()) {
    if (!mountedVolumes().some(({ serverPid }) => serverPid === pid)) openings.delete(pid);
  }
}

/** Returns a favorite for the volume in this drive slot, without saving it. Throws 'not-mounted'. */
export function newFavorite(slot: number): Favorite {
  const volume = mountedVolumes().find((each) => each.slot === slot);
  if (!volume) throw new CofferError('not-mounted');
  // A name such as /dev/sdb1 can change between boots, so a device is stored by a stable link or its Volume ID.
  const path = volume.hostIsDevice ? stableDevicePath(volume.path) : volume.path;
  const useVolumeId = volume.hostIsDevice && path === volume.path;
  return { ...favoriteOf(volume, openings.get(volume.serverPid)?.pim), path, useVolumeId };
}

interface Recognized {
  /** -1 if the volume is no favorite. */
  favoriteIndex: number;
  mounted?: MountedVolume;
  mountedWith?: MountedWith;
}

/** Returns what is known of the volume at `path`. Links are followed, so any name of the volume matches. */
export async function recognize(path: string): Promise<Recognized> {
  const follow = async (name: string): Promise<string> => (await quickRealpath(name)) ?? name;
  const [real, ...others] = await Promise.all([path, ...state.favorites.map((favorite) => favorite.path)].map(follow));
  const mounted = mountedVolumes().find(({ realPath }) => realPath === real);
  const mountedWith = mounted && { ...openings.get(mounted.serverPid), kdf: mounted.kdf, trueCrypt: mounted.trueCrypt };
  return { favoriteIndex: others.indexOf(real), mounted, mountedWith };
}

/**
 * Updates the favorites of a volume whose header has been rewritten. A failure is shown in the window and not thrown,
 * since the header is written by now.
 */
export async function followHeaderRewrite(rewrite: HeaderRewrite): Promise<void> {
  try {
    const settings = await updateFavorites(store, rewrite);
    if (settings) publishSettings(settings);
    await settleKeyList(rewrite.path, rewrite.previousVolumeId);
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
}

/**
 * Saves the favorites. One that has been pointed at its container's new place keeps its remembered password and its
 * security keys. Throws a file error.
 */
export async function saveFavorites(favorites: Favorite[]): Promise<void> {
  const onlyIn = (some: Favorite[], others: Favorite[]): Favorite[] =>
    some.filter(({ path }) => !others.some((other) => other.path === path));
  const gone = onlyIn(state.favorites, favorites);
  const arrived = onlyIn(favorites, state.favorites);
  publishSettings(store.saveFavorites(favorites));
  for (const { path: from, slot, label } of gone) {
    const moved = arrived.filter((each) => each.slot === slot && each.label === label);
    if (moved.length !== 1 || (await quickRealpath(from))) continue;
    await keyringFor({}).follow(from, moved[0].path);
    await followKeyList(from, moved[0].path);
  }
}
