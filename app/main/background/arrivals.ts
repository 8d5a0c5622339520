// Mounts the favorites that ask for it when their device or file appears.
import { realpath, stat } from 'node:fs/promises';
import {
  favoritePath,
  findVolumeId,
  listDevices,
  logFailure,
  withElevation,
  type Favorite,
  type HostDevice,
} from '../../../core';
import { postToWindow } from '../state/inbox';
import { follow } from '../state/state';

const POLL_MS = 2000;

/** Lists the machine's devices. The list is read at most once per poll, and only if a favorite needs it. */
type Devices = () => HostDevice[];

/**
 * Holds the last search for each Volume ID, and the devices that it covered. Headers are read again only when the set
 * of devices changes, which lets idle disks sleep.
 */
const searches = new Map<string, { among: string; found: boolean }>();

async function hasVolumeId(volumeId: string, devices: Devices): Promise<boolean> {
  const among = devices()
    .map(({ path, size }) => `${path} ${size}`)
    .join();
  const known = searches.get(volumeId);
  if (known?.among === among) return known.found;
  const path = await withElevation('never', (elevation) => findVolumeId(volumeId, { elevation })).catch(
    logFailure('searching the devices for a Volume ID'),
  );
  searches.set(volumeId, { among, found: path !== undefined });
  return path !== undefined;
}

async function isPresent({ path, volumeId, useVolumeId }: Favorite, devices: Devices): Promise<boolean> {
  if (useVolumeId && volumeId) {
    if (await hasVolumeId(volumeId, devices)) return true;
    // Most users may not read a device's header without a prompt. In that case the favorite counts as present if its
    // link under /dev/disk exists.
    if (!path.startsWith('/dev/disk/')) return false;
  }
  try {
    // A loop device or a card reader has its node even while it is empty.
    return (
      !(await stat(path)).isBlockDevice() ||
      (await realpath(path).then((real) => devices().some((device) => device.path === real)))
    );
  } catch {
    return false;
  }
}

function watchFor(favorites: Favorite[]): () => void {
  const present = new Map<string, boolean>();
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  async function poll(): Promise<void> {
    let listed: HostDevice[] | undefined;
    const devices: Devices = () => {
      listed ??= listDevices();
      return listed;
    };
    const arrived: Favorite[] = [];
    for (const favorite of favorites) {
      const here = await isPresent(favorite, devices);
      if (here && present.get(favoritePath(favorite)) === false) arrived.push(favorite);
      present.set(favoritePath(favorite), here);
    }
    if (stopped) return;
    if (arrived.length > 0) postToWindow({ favorites: arrived });
    timer = setTimeout(poll, POLL_MS);
  }
  if (favorites.length > 0) void poll();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

/**
 * While the background task is on, polls for the favorites that are marked "mount on arrival", and asks the window to
 * mount each one that appears.
 */
export function watchArrivals(): void {
  let stop: (() => void) | undefined;
  follow(
    ({ favorites, preferences }) =>
      favorites.filter(({ mountOnArrival }) => mountOnArrival && preferences.backgroundTask),
    (favorites) => {
      stop?.();
      stop = watchFor(favorites);
    },
  );
}
