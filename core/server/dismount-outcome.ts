// What a dismount has to tell the user.
import type { DiskState } from '../../native/addon/disk';
import { CofferError } from '../base/errors';
import type { Notice } from '../base/operation';
import { slotLabel } from '../slots/names';
import type { MountedVolume } from '../slots/state';

export interface Ending {
  /** The volume's status after the last flush. */
  volume: MountedVolume;
  disk: DiskState;
  /** Whether this mount changed the container. */
  wasWritten: boolean;
  /** Why the built-in driver could not write its last changes. */
  unsaved?: string;
}

function lossOf({ volume, disk, wasWritten, unsaved }: Ending): CofferError | undefined {
  const { containerFault, keptAs, path } = volume;
  const drive = slotLabel(volume.slot);
  if (containerFault === 'cut' || containerFault === 'rewritten') {
    return new CofferError('dismounted-overwritten', { drive, path });
  }
  if (containerFault && !keptAs && wasWritten) return new CofferError('dismounted-unkept', { drive, path });
  if (disk.stopped === 'full') return new CofferError('dismounted-full', { drive });
  const reason = disk.hostError ?? (disk.damagePrevented ? undefined : unsaved);
  if (reason) return new CofferError('dismounted-unsaved', { drive, reason });
  if (volume.driverDied) return new CofferError('dismounted-driver-died', { drive });
  return unsaved ? new CofferError('dismounted-protected', { drive }) : undefined;
}

/** Returns the notices of a dismount that lost nothing. Throws a 'dismounted-' error that says what any other lost. */
export function dismountOutcome(ending: Ending): Notice[] {
  const { slot, readOnly, containerFault, keptAs, path, driverDied } = ending.volume;
  const drive = slotLabel(slot);
  const loss = readOnly ? undefined : lossOf(ending);
  if (loss) throw loss;
  const notices: Notice[] = [];
  if (keptAs) notices.push({ code: 'container-kept', details: { drive, path, keptAs } });
  else if (containerFault) notices.push({ code: 'container-changed', details: { drive, path } });
  if (driverDied) notices.push({ code: 'driver-died', details: { drive } });
  if (ending.disk.damagePrevented) notices.push({ code: 'writes-refused', details: { drive } });
  return notices;
}
