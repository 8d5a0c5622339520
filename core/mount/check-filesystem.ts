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

/** Takes the filesystem off its drive, runs its checker, and puts it back. One that no longer mounts is dismounted. */
export async function checkFilesystem(
  slot: number,
  { repair }: { repair: boolean },
  operation: Operation = {},
): Promise<CheckResult> {
  const state = await slotState(slot);
  if (!state) throw new CofferError('not-mounted');
  if (isLost(state)) throw new CofferError('volume-lost', { drive: slotLabel(slot) });
  if (state.readOnlyCause === 'hibernated') throw new CofferError('filesystem-hibernated');
  // One that is read-only only because it is damaged is what a repair is for.
  if (repair && state.readOnly && !state.readOnlyCause) {
    throw new CofferError('write-protected', { path: slotLabel(slot) });
  }
  // A volume that takes no writes would not go back on its drive.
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
