import {
  autoMountDevices,
  CofferError,
  hasCode,
  mountVolume,
  type Credentials,
  type MountedVolume,
  type MountOptions,
  type Operation,
} from '../../../core';
import { saveQuietly, store } from '../state/settings';
import { state } from '../state/state';
import { rememberPim } from './favorites';
import { cachePassword, cancelledOnForget, withCachedCredentials } from './passwords';
import { refreshSlots } from './slots';
import { closeTokenSessions } from './tokens';

export interface MountInput {
  options: MountOptions;
  credentials: Credentials;
  /** Try the cached passwords in place of the password and keyfiles of `credentials`. */
  fromCache?: boolean;
  /** With neither password nor keyfiles, the cached passwords are tried. */
  protection?: Credentials;
  /** Cache the credentials if they work. */
  cache?: boolean;
}

const isBlank = ({ password, keyfiles }: Credentials): boolean => password.length === 0 && !keyfiles?.length;

const withCandidates = <Result>(
  credentials: Credentials,
  fromCache: boolean | undefined,
  use: (candidates: Credentials[]) => Promise<Result>,
): Promise<Result> => (fromCache ? withCachedCredentials(credentials, use) : use([credentials]));

/** Goes on to the next candidate after the error `miss`. */
async function tryEach<Result>(
  candidates: Credentials[],
  miss: 'no-header-matched' | 'protection-no-match',
  use: (credentials: Credentials) => Promise<Result>,
): Promise<Result> {
  for (const credentials of candidates) {
    try {
      return await use(credentials);
    } catch (error) {
      if (!hasCode(error, miss)) throw error;
    }
  }
  throw new CofferError(miss);
}

function withProtection<Result>(
  protection: Credentials | undefined,
  use: (protection?: Credentials) => Promise<Result>,
): Promise<Result> {
  if (!protection) return use();
  return withCandidates(protection, isBlank(protection), (all) => tryEach(all, 'protection-no-match', use));
}

async function afterMounting(
  { cache, fromCache, credentials }: MountInput,
  { path }: MountedVolume,
  operation: Operation,
): Promise<void> {
  await refreshSlots();
  // The volume is mounted by now, and a keyfile that has just been unplugged must not report otherwise.
  if (cache && !fromCache && !operation.signal?.aborted) {
    await cachePassword(credentials, path, operation).catch(() => undefined);
  }
  if (state.preferences.closeTokenSessionsAfterMount) closeTokenSessions();
  if (!state.preferences.welcomed) saveQuietly(() => store.updatePreferences({ welcomed: true }));
}

export async function mount(
  { path, history, ...unlocking }: MountInput & { path: string; history?: boolean },
  given: Operation,
): Promise<MountedVolume> {
  const operation = cancelledOnForget(given);
  let pim: number | undefined;
  const volume = await withCandidates(unlocking.credentials, unlocking.fromCache, (candidates) =>
    tryEach(candidates, 'no-header-matched', (credentials) => {
      pim = credentials.pim;
      return withProtection(unlocking.protection, (protection) =>
        mountVolume({ ...unlocking.options, path, credentials, protection }, operation),
      );
    }),
  );
  await afterMounting(unlocking, volume, operation);
  rememberPim(volume, pim);
  if (history && state.preferences.saveHistory) {
    saveQuietly(() => store.addToHistory(path));
    saveQuietly(() => store.updatePreferences({ lastSlot: volume.slot }));
  }
  return volume;
}

export async function mountDevices(unlocking: MountInput, given: Operation): Promise<MountedVolume[]> {
  const operation = cancelledOnForget(given);
  const volumes = await withCandidates(unlocking.credentials, unlocking.fromCache, (credentials) =>
    withProtection(unlocking.protection, (protection) =>
      autoMountDevices({ ...unlocking.options, credentials, protection }, operation),
    ),
  );
  if (volumes.length > 0) await afterMounting(unlocking, volumes[0], operation);
  for (const volume of volumes) rememberPim(volume, unlocking.credentials.pim);
  return volumes;
}
