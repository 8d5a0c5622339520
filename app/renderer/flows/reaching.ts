// First looks at a path, which bring up a dialog only if its disk is slow to answer.
import { call, type OutputOf, type Watch } from '../frame/bridge';
import { t } from '../frame/text';
import { withWait } from '../parts/wait';

const reaching = <Result>(path: string, look: (watch: Watch) => Promise<Result>): Promise<Result> =>
  withWait(t('main:waitingForDisk'), look, { subject: path, ifSlow: true });

/** Throws for a volume that is missing or mounted. */
export const checkMountable = (path: string): Promise<void> =>
  reaching(path, (watch) => call('checkMountable', path, watch));

export const inspectLocation = (path: string): Promise<OutputOf<'inspectLocation'>> =>
  reaching(path, (watch) => call('inspectLocation', path, watch));
