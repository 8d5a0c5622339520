import { CofferError, hasCode } from '../base/errors';
import { findHolders } from '../os/holders';
import { slotLabel } from '../slots/names';
import { readRecord } from '../slots/slot-folder';
import { isLost, type SlotState } from '../slots/state';

/**
 * Runs `release`, which takes a volume's filesystem away. If that throws 'volume-busy-unknown' and the programs using
 * the volume can be found, this throws 'volume-busy' with their names instead. Other errors pass through.
 */
export async function explainingBusy<Result>(state: SlotState, release: () => Promise<Result>): Promise<Result> {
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
