import { closeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { CofferError, hasCode, toFailure } from '../base/errors';
import type { Operation } from '../base/operation';
import { waitUntil } from '../base/wait';
import { newAttachmentId, startGuard } from '../os/elevation';
import { findHolders } from '../os/holders';
import { readKernelFile } from '../os/kernel';
import { requireUserFuse } from '../os/user-fuse';
import { callServer } from '../slots/control';
import { listSlots, slotState } from '../slots/list';
import { slotLabel } from '../slots/names';
import { volumesInside } from '../slots/nesting';
import { SERVER_TITLE } from '../slots/server-spec';
import {
  guardSocket,
  partnerSlotFolder,
  readRecord,
  removeSlotFolder,
  seizeAbandoned,
  type SlotRecord,
} from '../slots/slot-folder';
import { isLost, type CheckResult, type SlotFailure, type SlotState } from '../slots/state';
import { recoverGuarded, releaseGuarded, releaseUserMounts, removeLeftovers } from '../slots/teardown';

const BUSY_RETRIES = 4;
const RETRY_MILLISECONDS = 400;
const TURN_MILLISECONDS = 2000;
const EXIT_MILLISECONDS = 5000;
const SLOW_MILLISECONDS = 10_000;

/** A process that has ended, but that nobody has collected yet, no longer counts. */
const serverRuns = (pid?: number): pid is number =>
  new RegExp(`^\\d+ \\(${SERVER_TITLE}\\) [^Z]`).test(readKernelFile(`/proc/${pid}/stat`));

function requireRecord(slot: number): SlotRecord {
  const record = readRecord(slot);
  if (record) return record;
  throw partnerSlotFolder(slot)
    ? new CofferError('mounted-by-other', { drive: slotLabel(slot) })
    : new CofferError('not-mounted');
}

/** Puts names to a refusal to let go. */
async function explainingBusy<Result>(state: SlotState, release: () => Promise<Result>): Promise<Result> {
  const { directory, device } = (isLost(state) ? readRecord(state.slot) : state) ?? {};
  try {
    return await release();
  } catch (error) {
    if (!hasCode(error, 'volume-busy-unknown')) throw error;
    const drive = slotLabel(state.slot);
    const programs = findHolders([directory ?? device ?? []].flat()).join(', ');
    throw programs ? new CofferError('volume-busy', { drive, programs }) : new CofferError(error.code, { drive });
  }
}

/** It may hold the only copy of the latest changes, so it is waited for, however long its host takes. */
async function stopServer(slot: number, pid: number, force: boolean, operation: Operation): Promise<void> {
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

async function freeLostSlot(slot: number, force: boolean, operation: Operation): Promise<void> {
  const record = requireRecord(slot);
  let lock = await seizeAbandoned(slot, 200);
  if (lock === undefined && serverRuns(record.serverPid)) {
    // One that says nothing has been stopped by a signal, or is of release 0.1 and waits for its host.
    process.kill(record.serverPid, 'SIGCONT');
    try {
      return await stopServer(slot, record.serverPid, force, operation);
    } catch (error) {
      if (!hasCode(error, 'volume-lost')) throw error;
    }
  }
  lock ??= await seizeAbandoned(slot, EXIT_MILLISECONDS);
  if (lock === undefined) throw new CofferError('volume-lost', { drive: slotLabel(slot) });
  try {
    await releaseUserMounts(record, force);
    await releaseGuarded(slot, record, force).catch((error: unknown) => {
      if (!hasCode(error, 'helper-gone')) throw error;
      return recoverGuarded(record, force, operation);
    });
    removeLeftovers(slot, record);
    removeSlotFolder(slot);
  } finally {
    closeSync(lock);
  }
}

/** With `force`, volumes stored inside it are dismounted first, and programs lose the files they have open. */
export async function dismountVolume(
  slot: number,
  { force = false }: { force?: boolean } = {},
  operation: Operation = {},
): Promise<void> {
  const all = await listSlots();
  const state = all.find((other) => other.slot === slot);
  if (!state) throw new CofferError('not-mounted');
  for (const inner of volumesInside(state, all)) {
    if (!force) throw new CofferError('volume-holds-volume', { drive: slotLabel(slot), inner: slotLabel(inner.slot) });
    await dismountVolume(inner.slot, { force }, operation);
  }
  const release = (): Promise<void> =>
    isLost(state) ? freeLostSlot(slot, force, operation) : stopServer(slot, state.serverPid, force, operation);
  for (let retries = BUSY_RETRIES; ; retries--) {
    try {
      return await explainingBusy(state, release);
    } catch (error) {
      // With no program to name, it is mostly a call that is about to return, such as the window's look at the free space.
      if (!hasCode(error, 'volume-busy-unknown') || retries === 0) throw error;
      await sleep(RETRY_MILLISECONDS);
    }
  }
}

/** Inner volumes first. One that fails, or waits for its host, does not hold up the rest. */
export async function dismountAll(
  options: { force?: boolean } = {},
  operation: Operation = {},
): Promise<SlotFailure[]> {
  const all = await listSlots();
  const order = new Set<SlotState>();
  const visited = new Set<number>();
  const visit = (state: SlotState): void => {
    if (visited.has(state.slot)) return;
    visited.add(state.slot);
    volumesInside(state, all).forEach(visit);
    order.add(state);
  };
  all.forEach(visit);
  const failures: SlotFailure[] = [];
  const ending = new Map<number, Promise<unknown>>();
  for (const state of order) {
    const { slot } = state;
    const ended = Promise.all(volumesInside(state, all).map((inner) => ending.get(inner.slot)))
      .then(() => dismountVolume(slot, options, operation))
      .catch((error: unknown) => hasCode(error, 'not-mounted') || failures.push({ ...toFailure(error), slot }));
    ending.set(slot, ended);
    await Promise.race([ended, sleep(TURN_MILLISECONDS, undefined, { ref: false })]);
  }
  await Promise.all(ending.values());
  return failures;
}

/** Resolves once everything written to the volume so far is on the host's disk. */
export async function flushVolume(slot: number): Promise<void> {
  await callServer(slot, 'flush', {});
}

/** Takes the filesystem off its drive, runs its checker, and puts it back. One that no longer mounts is dismounted. */
export async function checkFilesystem(
  slot: number,
  { repair }: { repair: boolean },
  operation: Operation = {},
): Promise<CheckResult> {
  const state = await slotState(slot);
  if (!state) throw new CofferError('not-mounted');
  if (isLost(state)) throw new CofferError('volume-lost', { drive: slotLabel(slot) });
  if (repair && state.readOnly) throw new CofferError('write-protected', { path: slotLabel(slot) });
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
