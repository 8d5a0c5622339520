// Changing a hidden system's password from inside it, to one that still works at the decoy's boot prompt.
import { CofferError } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { KDF_NAMES, type KdfName } from '../../format/kdf';
import { changeCredentialsOn, type ChangeRequest } from '../../volume/change';
import { refuseSharedCredentials, withOpened } from '../../volume/unlock';
import { readPartition } from '../partitions';
import { writeRecord, type SystemRecord } from '../record';
import { withWritablePartition } from './protection';
import { openHiddenHeader } from './search';
import { keepOwnFiles } from './snapshots';
import { readPromptFacts } from './state';

const isKnownKdf = (name: string): name is KdfName => KDF_NAMES.some((known) => known === name);

/**
 * Rewrites the running hidden system's headers with the new credentials, and updates its record. Throws
 * 'hidden-system-prompt' if the decoy's prompt would not try that key derivation or ask for that PIM,
 * 'no-header-matched' for a wrong current password, and as `refuseSharedCredentials` does if the new one opens the
 * decoy or the outer volume.
 */
export async function changeHiddenCredentials(
  record: SystemRecord,
  request: Omit<ChangeRequest, 'path'>,
  operation: Operation,
): Promise<void> {
  const { kdfs: promptKdfs, asksPim, outerId, decoyId } = readPromptFacts();
  const kdfs = promptKdfs.filter(isKnownKdf);
  const outer = { id: outerId };
  const { next } = request;
  if (!kdfs.includes(next.kdf!) || (next.pim && !asksPim)) throw new CofferError('hidden-system-prompt');
  const opened = await readPartition(outer, (host) => openHiddenHeader(host, request.current, kdfs));
  if (!opened) throw new CofferError('no-header-matched');
  const current = await withOpened(opened, ({ kdf }) => ({ ...request.current, kdf }));
  // The prompt tries the decoy first, so a password that opens the decoy would never reach this system.
  if (decoyId) {
    await readPartition({ id: decoyId }, (host) =>
      refuseSharedCredentials(host, 'normal', { ...next, kdf: undefined }, operation, kdfs),
    );
  }
  await withWritablePartition(outer, (host) => changeCredentialsOn(host, { ...request, current }, operation));
  writeRecord({ ...record, kdfs: [next.kdf!] });
  keepOwnFiles();
}
