// Dismounting volumes. Each mounted volume occupies a drive slot, and is served by a process of its own, its server.
import { closeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { CofferError, hasCode, toFailure } from '../base/errors';
import type { Operation } from '../base/operation';
import { callServer } from '../slots/control';
import { listSlots } from '../slots/list';
import { slotLabel } from '../slots/names';
import { volumesInside } from '../slots/nesting';
import { removeSlotFolder, requireRecord, waitToLockAbandoned } from '../slots/slot-folder';
import { isLost, type SlotFailure, type SlotState } from '../slots/state';
import { recoverGuarded, releaseGuarded, releaseUserMounts, removeLeftovers } from '../slots/teardown';
import { explainingBusy } from './busy';
import { EXIT_MILLISECONDS, serverRuns, stopServer } from './stop-server';

const BUSY_RETRIES = 4;
const RETRY_MILLISECONDS = 400;
const TURN_MILLISECONDS = 2000;

async function freeLostSlot(slot: number, force: boolean, operation: Operation): Promise<void> {
  const record = requireRecord(slot);
  let lock = await waitToLockAbandoned(slot, 200);
  if (lock === undefined && serverRuns(record.serverPid)) {
    // A server that does not answer may have been stopped by a signal.
    process.kill(record.serverPid, 'SIGCONT');
    try {
      return await stopServer(slot, record.serverPid, force, operation);
    } catch (error) {
      if (!hasCode(error, 'volume-lost')) throw error;
    }
  }
  lock ??= await waitToLockAbandoned(slot, EXIT_MILLISECONDS);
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

/** Dismounts one volume, trying again for a moment if it is busy and no program can be named as the cause. */
async function releaseSlot(state: SlotState, force: boolean, operation: Operation): Promise<void> {
  const { slot } = state;
  const release = (): Promise<void> =>
    isLost(state) ? freeLostSlot(slot, force, operation) : stopServer(slot, state.serverPid, force, operation);
  for (let retries = BUSY_RETRIES; ; retries--) {
    try {
      await explainingBusy(state, release);
      return;
    } catch (error) {
      // The cause is mostly a system call that is about to return, such as the window's query of the free space.
      if (!hasCode(error, 'volume-busy-unknown') || retries === 0) throw error;
      await sleep(RETRY_MILLISECONDS);
    }
  }
}

/** Whether `error` says that a volume has been dismounted, but has lost changes. */
function isDismountedWithLoss(error: unknown): error is CofferError {
  return error instanceof CofferError && error.code.startsWith('dismounted-');
}

/**
 * Dismounts the volume in `slot`. With `force`, volumes stored inside it are dismounted first, and programs lose the
 * files they have open. Throws 'not-mounted', 'volume-holds-volume', 'volume-busy' or 'volume-busy-unknown' with the
 * volume unchanged. A 'dismounted-' error means that all are dismounted, and names the first that lost changes.
 */
export async function dismountVolume(
  slot: number,
  { force = false }: { force?: boolean } = {},
  operation: Operation = {},
): Promise<void> {
  const all = await listSlots();
  const state = all.find((other) => other.slot === slot);
  if (!state) throw new CofferError('not-mounted');
  const losses: CofferError[] = [];
  function noteLoss(error: unknown): void {
    if (!isDismountedWithLoss(error)) throw error;
    losses.push(error);
  }
  for (const inner of volumesInside(state, all)) {
    if (!force) throw new CofferError('volume-holds-volume', { drive: slotLabel(slot), inner: slotLabel(inner.slot) });
    await dismountVolume(inner.slot, { force }, operation).catch(noteLoss);
  }
  await releaseSlot(state, force, operation).catch(noteLoss);
  if (losses.length > 0) throw losses[0];
}

/**
 * Dismounts every volume, inner ones first, and returns the failures. One that fails, or waits for its host, does not
 * hold up the rest.
 */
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
      .catch((error: unknown) => {
        if (!hasCode(error, 'not-mounted')) failures.push({ ...toFailure(error), slot });
      });
    ending.set(slot, ended);
    await Promise.race([ended, sleep(TURN_MILLISECONDS, undefined, { ref: false })]);
  }
  await Promise.all(ending.values());
  return failures;
}

/** Resolves once everything written to the volume so far is on the host's disk. Throws as `callServer` does. */
export async function flushVolume(slot: number): Promise<void> {
  await callServer(slot, 'flush', {});
}
