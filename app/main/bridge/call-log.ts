import { debugLog } from '../../../core';

/**
 * The calls that change something and that look the same with and without a hidden volume. The wizard's calls are left
 * out, since their order alone would show that a hidden volume was made.
 */
const LOGGED_CALLS = [
  'mount',
  'mountDevices',
  'dismount',
  'dismountAll',
  'checkFilesystem',
  'changeCredentials',
  'restoreHeader',
  'encryptInPlace',
  'decryptInPlace',
  'reencryptVolume',
  'resumeVolume',
  'shrinkVolume',
  'compactVolume',
  'expandVolume',
  'importSettings',
  'setUpTravelerDisk',
] as const;

/**
 * Runs `work`, and writes its start and outcome to the debug log if `name` is a logged call. Throws what `work` throws.
 */
export async function withCallLog<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  const call = LOGGED_CALLS.find((each) => each === name);
  if (!call) return work();
  debugLog(`${call} started`);
  try {
    const result = await work();
    debugLog(`${call} succeeded`);
    return result;
  } catch (error) {
    debugLog(`${call} failed`, error);
    throw error;
  }
}
