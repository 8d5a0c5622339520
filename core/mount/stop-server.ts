// Asking a volume server, the process that serves one mounted volume, to dismount and exit.
import { setTimeout as sleep } from 'node:timers/promises';
import { debugLog } from '../base/debug-log';
import { hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { waitUntil } from '../base/wait';
import { readKernelFile } from '../os/kernel';
import { callServer, endHolds, readCachedStatus } from '../slots/control';
import { listSlots } from '../slots/list';
import { slotLabel } from '../slots/names';
import { volumesInside } from '../slots/nesting';
import { SERVER_TITLE } from '../slots/server-spec';
import { requireRecord } from '../slots/slot-folder';
import type { SlotState } from '../slots/state';
import { recoverGuarded } from '../slots/teardown';

export const EXIT_MILLISECONDS = 5000;
const SLOW_MILLISECONDS = 10_000;
const POLL_MILLISECONDS = 500;

/** Whether `pid` is a running volume server. A zombie process does not count. */
export const serverRuns = (pid?: number): pid is number =>
  new RegExp(`^\\d+ \\(${SERVER_TITLE}\\) [^Z]`).test(readKernelFile(`/proc/${pid}/stat`));

/** Returns `slot` and the slots of the volumes that enclose it. A full host under any of them delays the dismount. */
function withEnclosing(slot: number, all: SlotState[]): number[] {
  const slots = new Set([slot]);
  for (const inner of slots) {
    const enclosing = all.filter((outer) => volumesInside(outer, all).some((volume) => volume.slot === inner));
    enclosing.forEach((outer) => slots.add(outer.slot));
  }
  return [...slots];
}

/**
 * Watches a dismount until `done` is aborted, and sends a notice if the host is full or slow. With `force`, a server
 * whose host is full is told to drop the writes that are waiting for room.
 */
async function watchSlowDismount(
  slot: number,
  force: boolean,
  { onNotice }: Operation,
  done: AbortSignal,
): Promise<void> {
  const slowAt = performance.now() + SLOW_MILLISECONDS;
  let said: 'host-full' | 'host-slow' | undefined;
  function say(code: NonNullable<typeof said>, about: number): void {
    if (done.aborted || said === code || said === 'host-full') return;
    said = code;
    onNotice?.({ code, details: { drive: slotLabel(about) } });
  }
  let slots: number[] | undefined;
  for (;;) {
    await sleep(POLL_MILLISECONDS, undefined, { signal: done });
    for (const each of slots ?? [slot]) {
      if (!(await readCachedStatus(each, POLL_MILLISECONDS))?.hostFull || done.aborted) continue;
      if (force) await endHolds(each, POLL_MILLISECONDS);
      else say('host-full', each);
    }
    if (performance.now() > slowAt) say('host-slow', slot);
    if (!done.aborted) slots ??= withEnclosing(slot, await listSlots());
  }
}

/**
 * Asks the server in `slot` to dismount, and waits however long its host takes, since the server may hold the only copy
 * of the latest changes. Only `force` ends a wait for room on a full host. Throws the server's refusal, 'volume-lost'
 * if it does not answer, or a 'dismounted-' error if it dismounted but lost changes.
 */
export async function stopServer(slot: number, pid: number, force: boolean, operation: Operation): Promise<void> {
  const { signal, onNotice } = operation;
  const done = new AbortController();
  // The watcher ends by being aborted. Any other failure of it is only logged, and does not affect the dismount.
  watchSlowDismount(slot, force, operation, done.signal).catch((error: unknown) => {
    if (!done.signal.aborted) debugLog('watching a slow dismount', error);
  });
  try {
    const notices = await callServer(slot, 'dismount', { force }, { signal }).catch(async (error: unknown) => {
      if (!hasCode(error, 'helper-gone')) throw error;
      await recoverGuarded(requireRecord(slot), force, operation);
      return callServer(slot, 'dismount', { force, recovered: true }, { signal });
    });
    for (const notice of notices) onNotice?.(notice);
  } finally {
    done.abort();
  }
  await waitUntil(() => !serverRuns(pid), EXIT_MILLISECONDS);
}
