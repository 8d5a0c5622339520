// Quick checks of a path, which bring up a dialog only if its disk is slow to answer.
import { call, type OutputOf, type Watch } from '../frame/bridge';
import { t } from '../frame/text';
import { withWait } from '../parts/wait';

const waitingIfSlow = <Result>(path: string, look: (watch: Watch) => Promise<Result>): Promise<Result> =>
  withWait(t('main:waitingForDisk'), look, { subject: path, ifSlow: true });

/**
 * Checks that a volume exists and is not mounted, and throws if not. A wait dialog appears only if its disk is slow.
 */
export const checkMountable = (path: string): Promise<void> =>
  waitingIfSlow(path, (watch) => call('checkMountable', path, watch));

/** Returns what is at `path`, and the room there. A wait dialog appears only if its disk is slow. */
export const inspectLocation = (path: string): Promise<OutputOf<'inspectLocation'>> =>
  waitingIfSlow(path, (watch) => call('inspectLocation', path, watch));

/** Returns what opens a volume besides a typed password. A wait dialog appears only if its disk is slow. */
export const describeUnlocking = (path: string): Promise<OutputOf<'describeUnlocking'>> =>
  waitingIfSlow(path, (watch) => call('describeUnlocking', path, watch));
