import { logFailure, mountDevicesWithCandidates, mountWithCandidates } from '../../../core';
import type { CandidateRequest, MountedVolume, Operation } from '../../../core';
import { saveQuietly, store } from '../state/settings';
import { state } from '../state/state';
import { rememberPim } from './favorites';
import { cachePassword, cancelledOnForget, passwordCache } from './passwords';
import { refreshSlots } from './slots';
import { closeTokenSessions } from './tokens';

export interface MountInput extends CandidateRequest {
  /** Cache the credentials if they work. */
  cache?: boolean;
}

async function afterMounting(
  { cache, fromCache, credentials }: MountInput,
  { path }: MountedVolume,
  operation: Operation,
): Promise<void> {
  await refreshSlots();
  // The volume is mounted by now, and a keyfile that has just been unplugged must not report otherwise.
  if (cache && !fromCache && !operation.signal?.aborted) {
    await cachePassword(credentials, path, operation).catch(logFailure('caching a password'));
  }
  if (state.preferences.closeTokenSessionsAfterMount) closeTokenSessions();
  if (!state.preferences.welcomed) saveQuietly(() => store.updatePreferences({ welcomed: true }));
}

/**
 * Mounts one volume for the window, and then updates the drive list, the password cache and the history. Throws what
 * `mountWithCandidates` throws.
 */
export async function mount(
  { path, history, ...input }: MountInput & { path: string; history?: boolean },
  given: Operation,
): Promise<MountedVolume> {
  const operation = cancelledOnForget(given);
  const { volume, pim } = await mountWithCandidates(path, input, passwordCache, operation);
  await afterMounting(input, volume, operation);
  rememberPim(volume, pim);
  if (history && state.preferences.saveHistory) {
    saveQuietly(() => store.addToHistory(path));
    saveQuietly(() => store.updatePreferences({ lastSlot: volume.slot }));
  }
  return volume;
}

/**
 * Mounts every idle device that the credentials open, and then updates the drive list and the password cache. Throws
 * what `mountDevicesWithCandidates` throws.
 */
export async function mountDevices(input: MountInput, given: Operation): Promise<MountedVolume[]> {
  const operation = cancelledOnForget(given);
  const volumes = await mountDevicesWithCandidates(input, passwordCache, operation);
  if (volumes.length > 0) await afterMounting(input, volumes[0], operation);
  for (const volume of volumes) rememberPim(volume, input.credentials.pim);
  return volumes;
}
