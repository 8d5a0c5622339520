import { waitUntil } from '../base/wait';
import { isWithin, processHasEnded } from '../os/kernel';
import { callServer } from '../slots/control';
import { ALL_SLOTS, readRecord, type SlotRecord } from '../slots/slot-folder';

/** Long, since at shutdown every server is busy at once. */
const STATUS_MILLISECONDS = 60_000;

/** Has this user's volumes that are stored in this one save themselves and end. Each does the same for its own. */
export async function endVolumesInside({ id, directory, device }: SlotRecord): Promise<void> {
  const others = ALL_SLOTS.filter((slot) => ![undefined, id].includes(readRecord(slot)?.id));
  const endIfInside = async (slot: number): Promise<void> => {
    const { realPath, serverPid } = await callServer(slot, 'status', {}, STATUS_MILLISECONDS);
    if (realPath !== device && !(directory && isWithin(realPath, directory))) return;
    process.kill(serverPid, 'SIGTERM');
    await waitUntil(() => processHasEnded(serverPid), Infinity);
  };
  await Promise.allSettled(others.map(endIfInside));
}
