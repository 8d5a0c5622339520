// The work that reads or writes a volume's host, and so can block for as long as that disk stalls.
import {
  addSecurityKey,
  exportSecurityKeyfile,
  removeSecurityKey,
  backupHeaders,
  changeCredentials,
  checkHost,
  checkNewSize,
  compactVolume,
  createVolume,
  decryptInPlace,
  encryptInPlace,
  examinePlainHost,
  examineVolume,
  expandVolume,
  formatVolume,
  inspectLocation,
  logFailure,
  measureLeastSize,
  measureOuter,
  mixCredentials,
  mountDevicesWithCandidates,
  mountWithCandidates,
  reencryptVolume,
  restoreHeader,
  resumeVolume,
  shrinkVolume,
  backUpVolume,
  checkFolderPlace,
  checkVolume,
  createFromFolder,
  createRecoveryKey,
  examineFolder,
  extractFiles,
  listFiles,
  recoverVolume,
  copySecret,
  withRecoveryKey,
  type IssuedKey,
  type RecoveryKeyRequest,
  type CandidateRequest,
  type CryptoConfiguration,
  type Fill,
  type Location,
  type MountedVolume,
  type Operation,
} from '../../../core';

export interface MountJob extends CandidateRequest {
  /** The volume to mount. Without it, every idle device that the credentials open is mounted. */
  path?: string;
  /** Copies of the cached passwords. */
  cached: { password: Uint8Array; pim: number }[];
  /** Whether to return the password with its keyfiles mixed in, for the cache. */
  cache?: boolean;
}

export interface Mounted {
  volumes: MountedVolume[];
  pim?: number;
  password?: Uint8Array;
}

async function mount({ path, cached, cache, ...request }: MountJob, operation: Operation): Promise<Mounted> {
  const { credentials, fromCache } = request;
  const passwords = { withCopies: <Result>(use: (entries: typeof cached) => Promise<Result>) => use(cached) };
  const one = path === undefined ? undefined : await mountWithCandidates(path, request, passwords, operation);
  const volumes = one ? [one.volume] : await mountDevicesWithCandidates(request, passwords, operation);
  const pim = one ? one.pim : credentials.pim;
  if (!cache || fromCache || volumes.length === 0) return { volumes, pim };
  // The volume is mounted by now, and a keyfile that has just been unplugged must not report otherwise.
  const password = await mixCredentials(credentials, volumes[0].path, operation).catch(
    logFailure('caching a password'),
  );
  return { volumes, pim, password };
}

async function inspectNewLocation(path: string): Promise<Location> {
  const location = inspectLocation(path);
  if (location.device) await checkHost(path, { intent: 'create' });
  return location;
}

/** Returns a copy of a volume's recovery key, for its sheet. */
function issueRecoveryKey(
  request: RecoveryKeyRequest,
  operation: Operation,
): Promise<Omit<IssuedKey, 'text'> & { recoveryKey: Uint8Array }> {
  return withRecoveryKey(request, operation, async ({ text, ...facts }) => ({
    ...facts,
    recoveryKey: copySecret(text),
  }));
}

/** The jobs that a thread can run. Each takes a request and an Operation. */
export const JOBS = {
  mount,
  inspectNewLocation,
  checkMountable: (path: string) => checkHost(path, { intent: 'mount' }),
  checkNewSize: ({ path, size, fill }: { path: string; size: number; fill: Fill }) =>
    checkNewSize(path, size, { fill }),
  addSecurityKey,
  exportSecurityKeyfile,
  removeSecurityKey,
  backupHeaders,
  changeCredentials,
  compactVolume,
  createVolume,
  decryptInPlace,
  encryptInPlace,
  examinePlainHost,
  examineVolume,
  expandVolume,
  formatVolume,
  measureLeastSize,
  measureOuter,
  reencryptVolume,
  restoreHeader,
  resumeVolume,
  shrinkVolume,
  issueRecoveryKey,
  backUpVolume,
  checkFolderPlace,
  checkVolume,
  createFromFolder,
  createRecoveryKey,
  examineFolder,
  extractFiles,
  listFiles,
  recoverVolume,
} satisfies Record<string, (request: never, operation: Operation) => unknown>;

export type Jobs = typeof JOBS;

/** What a thread is told when it is to run a job. */
export interface JobOrder {
  job: keyof Jobs;
  request: unknown;
  /** The Operation's plain values. */
  values: Operation;
  /** The names of the Operation's callbacks, which run in the main thread. */
  callbacks: string[];
  defaultKeyfiles: string[];
  hasElevation: boolean;
  crypto: CryptoConfiguration;
}
