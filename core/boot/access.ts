// Who may change how the system starts: root, from the installed package, one at a time.
import { closeSync, ftruncateSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { installedFile } from '../../native/addon/load';
import { tryLock } from '../../native/addon/system';
import { CofferError } from '../base/errors';
import { waitUntil } from '../base/wait';
import { isHiddenSystem } from '../os/hidden-system';
import { LOCK_FILE, readSystemRecord, RUN_FOLDER, type SystemRecord } from './record';
import { systemStatus, type SystemStage } from './status';

export const INSTALLED = '/usr/lib/coffer';

/** The initramfs takes Coffer from the package, so nothing else may set it up. */
export function requireInstalled(): void {
  if (!installedFile().startsWith(`${INSTALLED}/`)) throw new CofferError('system-not-installed');
}

export function requireSystemRights(): void {
  requireInstalled();
  if (process.getuid?.() !== 0) throw new CofferError('system-needs-root');
}

export async function alone<Result>(work: () => Promise<Result>, patience = 0): Promise<Result> {
  requireSystemRights();
  mkdirSync(RUN_FOLDER, { recursive: true });
  const fd = openSync(LOCK_FILE, 'a', 0o644);
  try {
    if (!(await waitUntil(() => tryLock(fd, true), patience))) throw new CofferError('system-busy');
    ftruncateSync(fd);
    writeSync(fd, String(process.pid));
    return await work().finally(() => ftruncateSync(fd));
  } finally {
    closeSync(fd);
  }
}

export const atStage = <Result>(
  stages: SystemStage[],
  work: (record: SystemRecord) => Promise<Result>,
): Promise<Result> =>
  alone(async () => {
    if (isHiddenSystem()) throw new CofferError('hidden-system-refuses');
    const { stage } = systemStatus();
    if (!stages.includes(stage))
      throw new CofferError(stage === 'plain' ? 'system-not-encrypted' : 'system-other-stage');
    return work(readSystemRecord()!);
  });
