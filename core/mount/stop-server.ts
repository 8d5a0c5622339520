import { hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { waitUntil } from '../base/wait';
import { readKernelFile } from '../os/kernel';
import { callServer } from '../slots/control';
import { slotLabel } from '../slots/names';
import { SERVER_TITLE } from '../slots/server-spec';
import { requireRecord } from '../slots/slot-folder';
import { recoverGuarded } from '../slots/teardown';

export const EXIT_MILLISECONDS = 5000;
const SLOW_MILLISECONDS = 10_000;

/** A process that has ended, but that nobody has collected yet, no longer counts. */
export const serverRuns = (pid?: number): pid is number =>
  new RegExp(`^\\d+ \\(${SERVER_TITLE}\\) [^Z]`).test(readKernelFile(`/proc/${pid}/stat`));

/** It may hold the only copy of the latest changes, so it is waited for, however long its host takes. */
export async function stopServer(slot: number, pid: number, force: boolean, operation: Operation): Promise<void> {
  const { signal, onNotice } = operation;
  const slow = setTimeout(
    () => onNotice?.({ code: 'host-slow', details: { drive: slotLabel(slot) } }),
    SLOW_MILLISECONDS,
  );
  try {
    const notices = await callServer(slot, 'dismount', { force }, { signal }).catch(async (error: unknown) => {
      if (!hasCode(error, 'helper-gone')) throw error;
      await recoverGuarded(requireRecord(slot), force, operation);
      return callServer(slot, 'dismount', { force, recovered: true }, { signal });
    });
    for (const notice of notices ?? []) onNotice?.(notice);
  } finally {
    clearTimeout(slow);
  }
  await waitUntil(() => !serverRuns(pid), EXIT_MILLISECONDS);
}
