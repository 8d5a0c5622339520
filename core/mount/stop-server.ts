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

/** The volume and those that it is stored in, whose full hosts hold it up too. */
function withEnclosing(slot: number, all: SlotState[]): number[] {
  const slots = new Set([slot]);
  for (const inner of slots) {
    const enclosing = all.filter((outer) => volumesInside(outer, all).some((volume) => volume.slot === inner));
    enclosing.forEach((outer) => slots.add(outer.slot));
  }
  return [...slots];
}

/** Until `done` is aborted: says why a dismount takes long, or with `force` ends the holds that it waits for. */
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
 * Has the server dismount, and waits however long its host takes, since it may hold the only copy of the latest changes.
 * Only `force` ends a wait for room. Throws what the server refuses with, or what it lost.
 */
export async function stopServer(slot: number, pid: number, force: boolean, operation: Operation): Promise<void> {
  const { signal, onNotice } = operation;
  const done = new AbortController();
  // It ends by being aborted, and the dismount's own outcome is the one that counts.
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
