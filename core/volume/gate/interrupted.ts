// The third step of the gate, the checks that every operation on a volume passes: no operation may start on top of one
// that was interrupted.
import { CofferError } from '../../base/errors';
import { hasPendingJournal, finishPendingJournal } from '../../filesystem/journal/pending';
import { dataAreaOf } from '../../format/header';
import { isBeingConverted } from '../conversion-mark';
import { blockDeviceOf, withDisk, withPlainDisk } from '../disk';
import type { OpenedHeader } from '../header-search';
import type { Host } from '../host';
import { finishVolumeJournal, hasExcessTail, removeExcessTail } from '../volume-size';
import type { LockedHost } from './host';
import { judge, type Finding } from './verdicts';

const findingIf = (holds: boolean, code: 'rewrite-pending' | 'volume-unfinished'): Finding | undefined =>
  holds ? { error: new CofferError(code) } : undefined;

/** Returns the result of `look`, or false if a sector cannot be read. The operation itself deals with bad sectors. */
async function unlessUnreadable(look: Promise<boolean>): Promise<boolean> {
  try {
    return await look;
  } catch (error) {
    if (error instanceof CofferError && error.code === 'io-error') return false;
    throw error;
  }
}

/** Whether the volume's data starts with the marker of a journal that has yet to be finished. It only reads. */
export function showsJournal(host: Host, opened: OpenedHeader): Promise<boolean> {
  const area = { ...dataAreaOf(opened.header, host.size), readOnly: true };
  return unlessUnreadable(withDisk(host, opened, area, (disk) => hasPendingJournal(blockDeviceOf(disk))));
}

/**
 * Finishes or rolls back an interrupted resize or repair where the rules say so, and returns whether it did. Throws
 * 'volume-unfinished' or 'rewrite-pending' where the rules refuse, and 'journal-damaged'.
 */
export async function admitInterruptions(
  { host, request, operation }: LockedHost,
  opened: OpenedHeader,
): Promise<boolean> {
  const volume = { host, opened };
  await judge('conversion-recorded', request, operation, async () => {
    const isRecorded = !opened.header.legacy && (await unlessUnreadable(isBeingConverted(host, opened)));
    return findingIf(isRecorded, 'volume-unfinished');
  });
  const journal = await judge('journal-pending', request, operation, async () =>
    findingIf(await showsJournal(host, opened), 'rewrite-pending'),
  );
  if (journal === 'mend') {
    operation.onProgress?.({ phase: 'filesystem' });
    await finishVolumeJournal(volume);
  }
  const tail = await judge('excess-tail', request, operation, async () =>
    findingIf(await hasExcessTail(volume), 'rewrite-pending'),
  );
  if (tail === 'mend') await removeExcessTail(volume);
  return journal === 'mend' || tail === 'mend';
}

/** Finishes a shrink that was interrupted on a host that is not encrypted yet, and returns whether there was one. */
export function finishPlainJournal(host: Host): Promise<boolean> {
  return withPlainDisk(host, async (disk) => {
    const device = blockDeviceOf(disk);
    if (!hasPendingJournal(device)) return false;
    await finishPendingJournal(device, host.flush);
    return true;
  });
}
