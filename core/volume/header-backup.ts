// Saving a volume's headers to a file.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { CofferError, withFileErrors } from '../base/errors';
import { withKeyfileCache, type Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { couldBeHeader } from '../format/header';
import { GROUP_BYTES, HEADER_BYTES, type VolumeKind } from '../format/layout';
import { checkNewFile, writeNewFile, type NewFileRules } from '../os/new-file';
import { openVolume } from './gate';
import type { StoredHeader } from './header-search';
import { sealPlaintext } from './header-writing';
import { peekAt } from './host';
import { resolveVolumePath } from './volume-id';

export interface BackupRequest {
  path: string;
  /** Where the backup goes. */
  file: string;
  outer: Credentials;
  hidden?: Credentials;
  /** Replace an earlier header backup. */
  overwrite?: boolean;
  entropy?: Uint8Array;
}

const LEGACY_BACKUP_BYTES = 2 * HEADER_BYTES;

/** A header backup is all noise, so only its size and the look of its first sector tell it from other files. */
const isHeaderBackup: NewFileRules['isSameKind'] = (path, { size }) =>
  size === GROUP_BYTES && couldBeHeader(readFileSync(path).subarray(0, HEADER_BYTES));

/** Opens a header and encrypts it again under a new salt, so that the backup cannot be matched to its volume. */
async function copyHeader(
  { path, entropy }: BackupRequest,
  kind: VolumeKind,
  credentials: Credentials,
  operation: Operation,
): Promise<{ stored: Buffer; legacy: boolean }> {
  await using volume = await openVolume(path, credentials, { intent: 'back-up-headers', kind }, operation);
  const { opened } = volume;
  operation.onProgress?.({ phase: 'deriving' });
  const [stored] = await sealPlaintext(opened.plaintext, 1, { ...opened, entropy }, operation);
  return { stored, legacy: opened.header.legacy };
}

/**
 * Writes a backup of the outer header, and of the hidden one if its credentials are given. Throws the errors of
 * `checkNewFile` and `openVolume`.
 */
export async function backupHeaders(given: BackupRequest, caller: Operation = {}): Promise<void> {
  using operation = withKeyfileCache(caller);
  const request = { ...given, path: await resolveVolumePath(given.path, operation) };
  const { outer, hidden, overwrite } = request;
  const file = resolve(request.file);
  // The volume is listed as a keyfile, so that the backup cannot replace it even with VeraCrypt's command line.
  const keyfiles = [request.path, ...(outer.keyfiles ?? []), ...(hidden?.keyfiles ?? [])];
  const rules = { overwrite, keyfiles, isSameKind: isHeaderBackup };
  await withFileErrors(file, () => checkNewFile(file, rules, operation));

  const { stored, legacy } = await copyHeader(request, 'normal', outer, operation);
  const bytes = randomBytes(legacy ? LEGACY_BACKUP_BYTES : GROUP_BYTES);
  bytes.set(stored);
  if (hidden) {
    const copy = await copyHeader(request, 'hidden', hidden, operation);
    bytes.set(copy.stored, bytes.length / 2);
  }
  await writeNewFile(file, rules, operation, bytes);
}

/**
 * Reads the normal and the hidden header from a backup file, still encrypted. Throws 'backup-size-wrong' for a file
 * that cannot be a backup.
 */
export function readBackupFile(path: string, operation: Operation): Promise<StoredHeader[]> {
  return peekAt(path, operation, (file) => {
    if (file.size !== GROUP_BYTES && file.size !== LEGACY_BACKUP_BYTES) {
      throw new CofferError('backup-size-wrong', { path });
    }
    return (['normal', 'hidden'] as const).map((kind, index) => ({
      kind,
      copy: 'primary',
      stored: file.read(HEADER_BYTES, (index * file.size) / 2),
    }));
  });
}
