import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { newAttachmentId, startGuard } from '../os/elevation';
import { requireUserFuse } from '../os/user-fuse';
import { callServer } from '../slots/control';
import { slotState } from '../slots/list';
import { slotLabel } from '../slots/names';
import { guardSocket, requireRecord } from '../slots/slot-folder';
import { isLost, type CheckResult } from '../slots/state';
import { explainingBusy } from './busy';

/**
 * Unmounts the filesystem of the volume in `slot`, checks or repairs it, mounts it again and returns the result. If the
 * filesystem no longer mounts, the volume is dismounted. Throws 'not-mounted', 'volume-lost', 'filesystem-hibernated',
 * 'protection-triggered', 'fuse-unavailable', 'volume-busy' or 'volume-busy-unknown', and 'write-protected' for a
 * repair of a volume that was mounted read-only.
 */
export async function checkFilesystem(
  slot: number,
  { repair }: { repair: boolean },
  operation: Operation = {},
): Promise<CheckResult> {
  const state = await slotState(slot);
  if (!state) throw new CofferError('not-mounted');
  if (isLost(state)) throw new CofferError('volume-lost', { drive: slotLabel(slot) });
  if (state.readOnlyCause === 'hibernated') throw new CofferError('filesystem-hibernated');
  // A volume that is read-only only because its filesystem is damaged may be repaired.
  if (repair && state.readOnly && !state.readOnlyCause) {
    throw new CofferError('write-protected', { path: slotLabel(slot) });
  }
  // Once hidden-volume protection has triggered, the volume refuses all writes and could not be mounted again.
  if (state.protection === 'triggered') throw new CofferError('protection-triggered', { drive: slotLabel(slot) });
  requireUserFuse();
  const record = requireRecord(slot);
  return explainingBusy(state, async () => {
    const id = newAttachmentId();
    if (record.guarded) await startGuard(id, guardSocket(slot, id), operation);
    operation.onProgress?.({ phase: 'filesystem' });
    return callServer(slot, 'check', { repair, id }, { signal: operation.signal });
  });
}
