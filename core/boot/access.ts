// Who may change how the system starts: root, from the installed package, one at a time.
import { closeSync, ftruncateSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { installedFile } from '../../native/addon/load';
import { tryLock } from '../../native/addon/system';
import { CofferError } from '../base/errors';
import { waitUntil } from '../base/wait';
import { isHiddenSystem } from '../os/hidden-system';
import { LOCK_FILE, readSystemRecord, RUN_FOLDER, type SystemRecord } from './record';
import { systemStatus, type SystemStage } from './status';

export const INSTALL_FOLDER = '/usr/lib/coffer';

/** Throws 'system-not-installed' unless Coffer runs from its package, which is where the initramfs takes it from. */
export function requireInstalled(): void {
  if (!installedFile().startsWith(`${INSTALL_FOLDER}/`)) throw new CofferError('system-not-installed');
}

/**
 * Throws 'system-not-installed' unless Coffer runs from its package, and 'system-needs-root' unless it runs as root.
 */
export function requireSystemRights(): void {
  requireInstalled();
  if (process.getuid?.() !== 0) throw new CofferError('system-needs-root');
}

/**
 * Runs `work` while no other process changes how the system starts. Throws as `requireSystemRights` does, and
 * 'system-busy' if another process still has the lock after `waitMilliseconds`.
 */
export async function withSystemLock<Result>(work: () => Promise<Result>, waitMilliseconds = 0): Promise<Result> {
  requireSystemRights();
  mkdirSync(RUN_FOLDER, { recursive: true });
  const fd = openSync(LOCK_FILE, 'a', 0o644);
  try {
    if (!(await waitUntil(() => tryLock(fd, true), waitMilliseconds))) throw new CofferError('system-busy');
    ftruncateSync(fd);
    writeSync(fd, String(process.pid));
    return await work().finally(() => ftruncateSync(fd));
  } finally {
    closeSync(fd);
  }
}

/**
 * Runs `work` on the system's record under `withSystemLock`, if the system's encryption is at one of `stages`.
 * Otherwise throws 'system-not-encrypted' or 'system-other-stage', 'system-needs-repair' if the record is lost, or
 * 'hidden-system-refuses' in a hidden system.
 */
export const withRecordAtStage = <Result>(
  stages: SystemStage[],
  work: (record: SystemRecord) => Promise<Result>,
): Promise<Result> =>
  withSystemLock(async () => {
    if (isHiddenSystem()) throw new CofferError('hidden-system-refuses');
    const { stage } = systemStatus();
    if (!stages.includes(stage)) {
      throw new CofferError(stage === 'plain' ? 'system-not-encrypted' : 'system-other-stage');
    }
    const record = readSystemRecord();
    if (!record) throw new CofferError('system-needs-repair');
    return work(record);
  });
