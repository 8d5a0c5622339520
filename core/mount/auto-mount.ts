import { hasCode, type CofferError, type ErrorCode } from '../base/errors';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { listDevices } from '../os/devices';
import type { MountOptions } from '../slots/request';
import type { MountedVolume } from '../slots/state';
import { mountVolume } from './mount';

export interface AutoMountRequest extends MountOptions {
  /** Each is tried on each device. */
  credentials: Credentials[];
  protection?: Credentials;
}

/** These errors mean that a device is not one of the user's volumes, or is busy. Such a device is skipped. */
const NOT_THIS_ONE: ErrorCode[] = [
  'not-a-volume',
  'no-header-matched',
  'header-damaged',
  'already-mounted',
  'host-in-use',
  'not-found',
  'access-denied',
  'io-error',
];

/** These errors mean that a device is one of the user's volumes, but has a fault that does not affect the others. */
const ONLY_THIS_ONE: ErrorCode[] = [
  'no-filesystem',
  'partition-table',
  'filesystem-damaged',
  'mount-failed',
  'volume-truncated',
  'volume-unfinished',
];

/**
 * Mounts every idle partition or unpartitioned drive that the credentials open, and returns those volumes. The first
 * takes `slot`, if one is given. If a volume has a fault of its own, the first such error is thrown after the rest are
 * mounted. An error that concerns every device, such as 'no-free-slot', is thrown at once.
 */
export async function autoMountDevices(request: AutoMountRequest, operation: Operation = {}): Promise<MountedVolume[]> {
  const mounted: MountedVolume[] = [];
  let failure: CofferError | undefined;
  for (const { path } of listDevices().filter(({ use, hasPartitions }) => !use && !hasPartitions)) {
    const slot = mounted.length === 0 ? request.slot : undefined;
    for (const credentials of request.credentials) {
      try {
        mounted.push(await mountVolume({ ...request, path, credentials, slot, directory: undefined }, operation));
        break;
      } catch (error) {
        if (hasCode(error, ...ONLY_THIS_ONE)) failure ??= error;
        else if (!hasCode(error, ...NOT_THIS_ONE)) throw error;
      }
    }
  }
  if (failure) throw failure;
  return mounted;
}
