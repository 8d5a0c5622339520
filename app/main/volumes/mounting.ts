import {
  CofferError,
  placeFavorites,
  withSecret,
  type CandidateRequest,
  type MountedVolume,
  type Operation,
} from '../../../core';
import { saveQuietly, store } from '../state/settings';
import { state } from '../state/state';
import type { Mounted } from '../threads/jobs';
import { inThread } from '../threads/pool';
import { dismountUnattended, reportFailures } from './dismounting';
import { noteMountedWith } from './favorites';
import { recallCredentials, rememberCredentials } from './keyring';
import { cachePassword, cancelledOnForget, passwordCache } from './passwords';
import { dropSecurityKeyfile } from './security-keys';
import { refreshSlots } from './slots';
import { closeTokenSessions } from './tokens';

export interface MountInput extends CandidateRequest {
  /** The volume to mount. Without it, every idle device that the credentials open is mounted. */
  path?: string;
  /** Cache the credentials if they work. */
  cache?: boolean;
  /** Add the path to the history, if that is kept. */
  history?: boolean;
  /** Use the credentials in the desktop's keyring in place of the given ones. */
  fromKeyring?: boolean;
  /** Store the credentials there if they work. */
  remember?: boolean;
}

/** Undoes a mount that went through after it had been given up, as when its stalled disk came back. */
async function undoLateMount({ volumes, password }: Mounted): Promise<void> {
  password?.fill(0);
  for (const { slot } of volumes) reportFailures(await dismountUnattended(slot, true));
}

function saveTraces({ path, history }: MountInput, { slot }: MountedVolume): void {
  if (!state.preferences.welcomed) saveQuietly(() => store.updatePreferences({ welcomed: true }));
  if (!path || !history || !state.preferences.saveHistory) return;
  saveQuietly(() => store.addToHistory(path));
  saveQuietly(() => store.updatePreferences({ lastSlot: slot }));
}

async function mountWith(input: MountInput, operation: Operation): Promise<MountedVolume[]> {
  const options = { ...input.options, reservedSlots: [...placeFavorites(state).keys()], showsInFileManager: true };
  const { signal: forgotten } = cancelledOnForget({});
  const mounted = await passwordCache.withCopies((cached) =>
    inThread('mount', { ...input, options, cached }, operation, undoLateMount),
  );
  // The last steps of a mount cannot be cancelled, and no volume may open behind a screen that was locked meanwhile.
  if (forgotten?.aborted) {
    await undoLateMount(mounted);
    throw new CofferError('cancelled');
  }
  const { volumes, pim, password } = mounted;
  if (password && !operation.signal?.aborted) cachePassword(password, pim);
  password?.fill(0);
  if (volumes.length === 0) return volumes;
  await refreshSlots();
  const keyfiles = input.fromCache ? undefined : input.credentials.keyfiles;
  for (const volume of volumes) noteMountedWith(volume, { pim, keyfiles });
  if (state.preferences.closeTokenSessionsAfterMount) closeTokenSessions();
  dropSecurityKeyfile();
  saveTraces(input, volumes[0]);
  return volumes;
}

/**
 * Mounts for the window, and then updates the drive list, the password cache, the keyring and the history. Returns the
 * volumes. Throws what `mountWithCandidates` and `mountDevicesWithCandidates` throw.
 */
export async function mount(input: MountInput, given: Operation): Promise<MountedVolume[]> {
  const operation = cancelledOnForget(given);
  const { path, fromKeyring, fromCache, remember } = input;
  if (path && fromKeyring) {
    const credentials = await recallCredentials(path, input.credentials, operation);
    return withSecret(credentials.password, () => mountWith({ ...input, credentials }, operation));
  }
  const volumes = await mountWith(input, operation);
  if (path && remember && !fromCache) await rememberCredentials(path, input.credentials, volumes[0], operation);
  return volumes;
}
