// Keeps the list of mounted volumes current, whoever mounts or dismounts them.
import { statfs } from 'node:fs/promises';
import {
  isLost,
  listSlots,
  logFailure,
  SerialQueue,
  takeEjectReports,
  toFailure,
  volumeOfFavorite,
  type MountedVolume,
} from '../../../core';
import { findWindow } from '../bridge/windows';
import { watchRuntimeFolder } from '../desktop/runtime-watch';
import { postToWindow } from '../state/inbox';
import { state, updateState } from '../state/state';

const POLL_MS = 3000;
const HIDDEN_POLL_MS = 10_000;

/** The volumes in the shared state, without the drive slots whose server is lost. */
export const mountedVolumes = (): MountedVolume[] => state.slots.flatMap((slot) => (isLost(slot) ? [] : [slot]));

const measuring = new Set<number>();

/**
 * Puts the volume's free space into the shared state. Only one measurement runs per slot, so that a stalled filesystem
 * cannot use up Node's few I/O threads.
 */
async function measureFreeSpace(volume: MountedVolume): Promise<void> {
  const { slot, directory, type } = volume;
  if (!directory || measuring.has(slot)) return;
  measuring.add(slot);
  const space = await statfs(directory).catch(logFailure('measuring free space'));
  measuring.delete(slot);
  if (!space) return;
  const free = space.bavail * space.bsize;
  updateState({ freeSpace: { ...state.freeSpace, [slot]: free } });
  // A figure that stayed in the list would give a hidden volume away.
  const favorite = type === 'hidden' ? undefined : state.favorites.find((each) => volumeOfFavorite(each, [volume]));
  if (favorite) updateState({ lastFreeSpace: { ...state.lastFreeSpace, [favorite.path]: free } });
}

const refreshes = new SerialQueue();
let timer: NodeJS.Timeout | undefined;
/** Until this time the slots are polled quickly even if none is in use, since another program's mount takes a while. */
let alertUntil = 0;

function refreshIn(milliseconds: number): void {
  clearTimeout(timer);
  timer = setTimeout(refreshSlots, milliseconds);
}

/** Shows what the dismounts that a file manager has begun have to tell, such as a loss. */
async function showEjectReports(): Promise<void> {
  for (const { failure, notices } of takeEjectReports()) {
    if (failure) postToWindow({ failure });
    for (const notice of notices) postToWindow({ notice });
  }
}

async function readSlots(): Promise<void> {
  await showEjectReports().catch(logFailure('reading the reports of ejected volumes'));
  const slots = (await listSlots().catch(logFailure('listing the drive slots'))) ?? state.slots;
  const stillMounted = Object.entries(state.freeSpace).filter(([slot]) => slots.some((it) => it.slot === Number(slot)));
  updateState({ slots, freeSpace: Object.fromEntries(stillMounted) });
  const visible = findWindow('main')?.isVisible();
  mountedVolumes().forEach(measureFreeSpace);
  if (performance.now() < alertUntil) refreshIn(POLL_MS / 4);
  else if (slots.length > 0) refreshIn(visible ? POLL_MS : HIDDEN_POLL_MS);
}

/**
 * Reads the drive slots into the shared state. Refreshes run one at a time, so that an older answer never replaces a
 * newer one.
 */
export const refreshSlots = (): Promise<void> => refreshes.run(readSlots);

/**
 * Reads the drive slots, and from then on keeps the shared state up to date. A failure to watch is shown in the window.
 */
export async function watchSlots(): Promise<void> {
  try {
    watchRuntimeFolder(() => {
      alertUntil = performance.now() + POLL_MS;
      refreshIn(0);
    });
  } catch (error) {
    postToWindow({ failure: toFailure(error) });
  }
  await refreshSlots();
}
