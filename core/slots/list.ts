// Listing the mounted volumes by asking their server processes, which are the only record of what is mounted. A slot is
// lost if its server has died or does not answer.
import { closeSync, readdirSync } from 'node:fs';
import { hasCode } from '../base/errors';
import { waitUntil } from '../base/wait';
import { listKernelFolder } from '../os/kernel';
import { partnerFolder, runtimeFolder } from '../os/runtime-folder';
import { callServer, readCachedStatus } from './control';
import { slotName } from './names';
import { ALL_SLOTS, clearedSlots, holdsSomething, lockAbandoned, readRecord, removeIfStale } from './slot-folder';
import { isLost, type MountedVolume, type SlotState } from './state';

const STATUS_MILLISECONDS = 2500;
const RESTORE_MILLISECONDS = 3000;

/**
 * Returns the status of the volume in `slot`, or marks the slot as lost if its server does not answer. Returns
 * undefined for a slot that is free, or that has only just been claimed.
 */
export async function slotState(slot: number): Promise<SlotState | undefined> {
  const before = readRecord(slot);
  try {
    return await callServer(slot, 'status', {}, { milliseconds: STATUS_MILLISECONDS });
  } catch (error) {
    if (!hasCode(error, 'volume-lost')) throw error;
  }
  const last = await readCachedStatus(slot, STATUS_MILLISECONDS);
  if (last) return { ...last, waiting: true };
  removeIfStale(slot);
  const record = readRecord(slot);
  if (!holdsSomething(record)) return undefined;
  if (before?.attached && before.id === record.id) return { slot, lost: true };
  const abandoned = lockAbandoned(slot, false);
  if (abandoned === undefined) return undefined;
  closeSync(abandoned);
  return { slot, lost: true };
}

/** Every slot of this user's that holds a volume, live or lost. */
export async function listSlots(): Promise<SlotState[]> {
  await waitUntil(() => clearedSlots().length === 0, RESTORE_MILLISECONDS);
  const taken = [...readdirSync(runtimeFolder()), ...listKernelFolder(partnerFolder() ?? '')];
  const states = await Promise.all(ALL_SLOTS.filter((slot) => taken.includes(slotName(slot))).map(slotState));
  return states.filter((state) => state !== undefined);
}

/** This user's mounted volumes, without those whose server has died. */
export async function listVolumes(): Promise<MountedVolume[]> {
  return (await listSlots()).filter((state): state is MountedVolume => !isLost(state));
}
