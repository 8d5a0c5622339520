// A change to a filesystem that was committed and not finished: a journal, or a growth that release 0.1 or 0.2 left.
import type { BlockDevice } from '../block-device';
import { finishGrowth, growthIsPending } from '../grow/journal';
import { findMarker, finishJournal, type Flush, type Marker } from './journal';

/** Whether the marker of an unfinished journal or growth hides the device's filesystem. Throws the device's error. */
export function hasPendingJournal(device: BlockDevice): boolean {
  return findMarker(device) !== undefined || growthIsPending(device);
}

/**
 * Finishes a pending journal or growth, if there is one. `beforeClosing` runs while a journal's marker is still in
 * place. Throws 'journal-damaged', `Damage` for an invalid growth marker, or the device's error.
 */
export async function finishPendingJournal(
  device: BlockDevice,
  flush: Flush,
  beforeClosing?: (marker: Marker) => Promise<void>,
): Promise<void> {
  const marker = findMarker(device);
  if (marker) await finishJournal(device, marker, flush, async () => beforeClosing?.(marker));
  else if (growthIsPending(device)) await finishGrowth(device, flush);
}
