import {
  backupHeaders,
  changeCredentials,
  CofferError,
  examineVolume,
  restoreHeader,
  WIPE_PASSES,
} from '../../../core';
import { confirming } from '../confirming';
import { hasCredentials, readCredentials, readEntropy, readNewCredentials, withCredentials } from '../credentials';
import type { Session } from '../session';
import { UsageError } from '../usage-error';
import { oneOf } from '../values';

export async function change(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const wipePasses = session.read('wipe-passes', oneOf(WIPE_PASSES));
  const current = await withCredentials(session, path, async (credentials) => {
    if (!session.interactive) return credentials;
    const { kdf, trueCrypt } = await examineVolume({ path, credentials }, session.operation);
    if (trueCrypt && !(await session.confirm('convert'))) throw new CofferError('cancelled');
    return { ...credentials, kdf, trueCrypt };
  });
  const next = await readNewCredentials(session, path, 'new-');
  await changeCredentials({ path, current, next, wipePasses, entropy: await readEntropy(session) }, session.operation);
  session.report('changed');
}

export async function backup(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const outer = await readCredentials(session, path);
  const hasHidden = hasCredentials(session, 'hidden-') || (await session.confirm('hasHidden'));
  const hidden = hasHidden ? await readCredentials(session, path, 'hidden-') : undefined;
  const file = session.value('backup-file') ?? (session.interactive ? await session.ask('file') : '');
  if (!file) throw new UsageError('optionMissing', { option: '--backup-file' });
  const request = { path, file, outer, hidden, entropy: await readEntropy(session) };
  await confirming(session, ['file-exists'], (overwrite) =>
    backupHeaders({ ...request, overwrite }, session.operation),
  );
  session.report('backedUp', { file });
}

export async function restore(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const file =
    (session.value('backup-file') ?? (session.interactive ? await session.ask('backupFile') : '')) || undefined;
  const entropy = await readEntropy(session);
  await withCredentials(session, file ?? path, (credentials) =>
    confirming(session, ['backup-unverified'], (force) =>
      restoreHeader({ path, file, credentials, entropy, force }, session.operation),
    ),
  );
  session.report('restored');
}
