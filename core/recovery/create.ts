// Making a recovery key, which opens a volume with no password, keyfile or PIM.
import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { FLAG_IN_PLACE } from '../format/header';
import { GROUP_BYTES, type VolumeKind } from '../format/layout';
import { isWithin } from '../os/kernel';
import { checkNewFile, keyfileRules, writeNewFile } from '../os/new-file';
import { mountOf, openVolume } from '../volume/gate';
import type { OpenedHeader } from '../volume/header-search';
import { encodeRecoveryKey } from './key-text';

export interface RecoveryKeyRequest {
  path: string;
  credentials: Credentials;
}

/** A key with what its sheet says of the volume. */
export interface IssuedKey {
  /** The key's lines in ASCII. They are wiped when the caller's function returns. */
  text: Uint8Array;
  path: string;
  cipher: CipherName;
  kind: VolumeKind;
}

function refuseUnusualLayout({ header, kind }: OpenedHeader): void {
  if (header.legacy || (kind === 'normal' && header.start !== GROUP_BYTES)) throw new CofferError('legacy-unsupported');
}

/** Runs `use` with a volume's recovery key. It works on a mounted volume. Throws as `openVolume` does. */
export async function withRecoveryKey<Result>(
  { path, credentials }: RecoveryKeyRequest,
  operation: Operation,
  use: (key: IssuedKey) => Promise<Result>,
): Promise<Result> {
  const request = { intent: 'create-recovery-key', accept: refuseUnusualLayout } as const;
  await using volume = await openVolume(path, credentials, request, operation);
  const { cipher, masterKeys, header, kind } = volume.opened;
  const inPlace = (header.flags & FLAG_IN_PLACE) !== 0;
  const hiddenArea = kind === 'hidden' ? volume.area : undefined;
  const encoded = encodeRecoveryKey({ cipher, masterKeys, sectorSize: header.sectorSize, inPlace, hiddenArea });
  return await withSecret(encoded, (text) => use({ text, path: volume.host.path, cipher, kind }));
}

/**
 * Checks that a recovery key or its sheet may be written to `file`. It replaces only an empty file, since another may
 * be some volume's only key. Throws 'recovery-key-inside' for a place in the volume, and as `checkNewFile` does.
 */
export async function checkKeyPlace(file: string, request: RecoveryKeyRequest, operation: Operation): Promise<void> {
  const directory = (await mountOf(request.path))?.directory;
  await withFileErrors(file, () => {
    if (directory && isWithin(realpathSync(dirname(resolve(file))), directory)) {
      throw new CofferError('recovery-key-inside', { path: file });
    }
    checkNewFile(file, { ...keyfileRules(true), keyfiles: request.credentials.keyfiles }, operation);
  });
}

/** Writes a recovery key or its sheet to a file that only its owner can read. Throws as `checkKeyPlace` does. */
export async function saveKeyFile(
  file: string,
  bytes: Uint8Array,
  request: RecoveryKeyRequest,
  operation: Operation,
): Promise<void> {
  await checkKeyPlace(file, request, operation);
  await writeNewFile(file, keyfileRules(true), operation, bytes);
}

/** Writes a volume's recovery key to `file`. Throws as `withRecoveryKey` and `saveKeyFile` do. */
export function createRecoveryKey(
  request: RecoveryKeyRequest & { file: string },
  operation: Operation = {},
): Promise<void> {
  return withRecoveryKey(request, operation, ({ text, path }) =>
    saveKeyFile(request.file, text, { ...request, path }, operation),
  );
}
