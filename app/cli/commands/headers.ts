import {
  backupHeaders,
  changeCredentials,
  CofferError,
  examineVolume,
  restoreHeader,
  WIPE_PASSES,
} from '../../../core';
import type { Credentials, VolumeKind, VolumeSummary } from '../../../core';
import { pick } from '../choosing';
import { confirming } from '../confirming';
import { hasCredentials, CREDENTIAL_PARTS, readCredentials, withCredentials } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import type { Session } from '../session';
import { isTerminal } from '../terminal';
import { UsageError } from '../usage-error';
import { oneOf } from '../values';

/**
 * Whether to ask VeraCrypt's sequence of questions for a backup or a restore. `session.does(flag)` tells whether the
 * command has a behaviour under the name that it was run by. Only `veracrypt` has this flag, and `coffer` does not.
 */
const isGuided = (session: Session): boolean =>
  session.interactive && session.does('guides-header-backups') && !session.has('backup-file');

/**
 * Returns the credentials with the key derivation that opened the volume. Throws 'no-header-matched' if they do not
 * open it.
 */
async function verifyCredentials(
  session: Session,
  path: string,
  credentials: Credentials,
  kind?: VolumeKind,
): Promise<Credentials> {
  const { kdf, trueCrypt } = await examineVolume({ path, credentials, kind }, session.operation);
  return { ...credentials, kdf, trueCrypt };
}

/**
 * Runs --change: gives a volume a new password, PIM, keyfiles or key derivation. Throws 'no-header-matched',
 * 'cancelled', and what `changeCredentials` throws.
 */
export async function change(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const wipePasses = session.read('wipe-passes', oneOf(WIPE_PASSES));
  const check = async (given: Credentials): Promise<Credentials> =>
    session.interactive ? verifyCredentials(session, path, given) : given;
  const current = await withCredentials(session, path, check, 'change');
  // Changing a TrueCrypt volume's password converts it to VeraCrypt's format. Run as coffer, the command asks first.
  const converts = current.trueCrypt && session.interactive && session.does('confirms-conversion');
  if (converts && !(await session.confirm('convert'))) throw new CofferError('cancelled');
  const next = await readNewCredentials(session, path, current);
  const entropy = await readEntropy(session);
  const evenIfMounted = session.does('changes-mounted-volumes');
  await changeCredentials({ path, current, next, wipePasses, entropy, evenIfMounted }, session.operation);
  session.report('changed');
}

/**
 * Runs --backup-headers: saves the volume's header, and a hidden volume's if the user names one, to a file. Throws a
 * UsageError if no file is named, and what `backupHeaders` throws.
 */
export async function backup(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const credentialsOf = (kind: VolumeKind): Promise<Credentials> =>
    withCredentials(
      session,
      path,
      async (given) => (isGuided(session) ? verifyCredentials(session, path, given, kind) : given),
      kind === 'hidden' ? 'backupHidden' : 'backup',
    );
  const outer = await credentialsOf('normal');
  const hasHidden = hasCredentials(session, 'hidden-') || (await session.confirm('hasHidden'));
  const hidden = hasHidden ? await credentialsOf('hidden') : undefined;
  // The question has no placeholders to fill (`{}`), and an empty answer means yes (`true`).
  if (isGuided(session) && !(await session.confirm('backUp', {}, true))) return;
  const file = session.value('backup-file') ?? (session.interactive ? await session.ask('file') : '');
  if (!file) throw new UsageError('optionMissing', { option: '--backup-file' });
  const request = { path, file, outer, hidden, entropy: await readEntropy(session) };
  await confirming(session, ['file-exists'], (overwrite) =>
    backupHeaders({ ...request, overwrite }, session.operation),
  );
  session.report('backedUp', { file });
}

/** Returns the backup file's path, '' for the embedded backup, or undefined if the user declines to restore. */
async function readBackupFile(session: Session): Promise<string | undefined> {
  if (!isGuided(session)) return session.value('backup-file') ?? (session.interactive ? session.ask('backupFile') : '');
  const sources = Object.fromEntries(['embedded', 'external'].map((name) => [name, session.t(`choices.${name}`)]));
  if ((await pick(session, 'source', sources)) === 'embedded') return '';
  // An empty answer means yes (`true`).
  if (!(await session.confirm('restore', {}, true))) return undefined;
  const file = await session.ask('file');
  if (!file) throw new CofferError('cancelled');
  return file;
}

/**
 * Runs --restore-headers: restores a header from a backup file or from the volume's embedded backup. Throws what
 * `restoreHeader` throws.
 */
export async function restore(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const file = await readBackupFile(session);
  if (file === undefined) return;
  const request = { path, file: file || undefined, entropy: () => readEntropy(session) };
  const restoreWith = (credentials: Credentials): Promise<VolumeSummary> =>
    confirming(session, ['backup-unverified'], (force) =>
      restoreHeader({ ...request, credentials, force }, session.operation),
    );
  const purpose = file ? 'external' : 'embedded';
  const { kind } = await withCredentials(session, file || path, restoreWith, purpose);
  if (session.does('guides-header-backups')) {
    session.report('restored');
    return;
  }
  // Every user is told about the other header, so that the message does not show whether there is a hidden volume.
  session.say(`common:restored.${kind}`);
  session.say(`common:restored.${kind}Other`);
  if (!isTerminal() || !(await session.confirm('restoreOther'))) return;
  const other = await restoreWith(
    await readCredentials(session, { path: file || path, context: purpose, askAgain: CREDENTIAL_PARTS }),
  );
  session.say(`common:restored.${other.kind}`);
}
