// Changing a hidden system's password from inside it, to one that the decoy's prompt leads here with.
import { CofferError } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { changeCredentialsOn, type ChangeRequest } from '../../volume/change';
import { refuseSharedCredentials, withOpened } from '../../volume/unlock';
import { replaceFile } from '../files';
import { readPartition } from '../partitions';
import { RECORD_FILE, type SystemRecord } from '../record';
import { throughProtection } from './protection';
import { openHiddenHeader } from './search';
import { readPromptFacts } from './state';

export async function changeHiddenCredentials(
  record: SystemRecord,
  request: Omit<ChangeRequest, 'path'>,
  operation: Operation,
): Promise<void> {
  const { kdfs, asksPim, outerId, decoyId } = readPromptFacts();
  const [outer, { next }] = [{ id: outerId }, request];
  if (!kdfs.includes(next.kdf!) || (next.pim && !asksPim)) throw new CofferError('hidden-system-prompt');
  const opened = await readPartition(outer, (host) => openHiddenHeader(host, request.current, kdfs));
  if (!opened) throw new CofferError('no-header-matched');
  const current = await withOpened(opened, ({ kdf }) => ({ ...request.current, kdf }));
  // The prompt tries the decoy first.
  if (decoyId) {
    await readPartition({ id: decoyId }, (host) =>
      refuseSharedCredentials(host, 'normal', { ...next, kdf: undefined }, operation, kdfs),
    );
  }
  await throughProtection(outer, (host) => changeCredentialsOn(host, { ...request, current }, operation));
  replaceFile(RECORD_FILE, `${JSON.stringify({ ...record, kdfs: [next.kdf] }, undefined, 2)}\n`);
}
