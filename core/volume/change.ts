// Changing the password, PIM, keyfiles or key derivation, which also turns a TrueCrypt header into a VeraCrypt one.
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF, KDFS } from '../format/kdf';
import type { HeaderCopy, VolumeKind } from '../format/layout';
import type { WipePasses } from '../format/wiping';
import { checkNewCredentials } from './create';
import { sealHeaders, writeHeader } from './header-writing';
import { withHost, type Host } from './host';
import { mixCredentials } from './keyfiles';
import { wholeDataArea } from './open';
import { refuseSharedCredentials, summaryOf, withUnlocked, type VolumeSummary } from './unlock';
import { resolveVolumePath } from './volume-id';

export interface ChangeRequest {
  path: string;
  current: Credentials;
  next: Credentials;
  /** 3 when absent. */
  wipePasses?: WipePasses;
  entropy?: Uint8Array;
}

const DEFAULT_WIPE_PASSES = 3;

export function changeCredentialsOn(host: Host, request: ChangeRequest, operation: Operation): Promise<VolumeSummary> {
  const { current, next, wipePasses = DEFAULT_WIPE_PASSES, entropy } = request;
  return withUnlocked(host, current, {}, operation, async (opened) => {
    const { header, kind, cipher, masterKeys } = opened;
    if (header.legacy) throw new CofferError('legacy-unsupported');
    wholeDataArea(opened, host);
    const kdf = next.kdf ?? (KDFS[opened.kdf].openOnly ? DEFAULT_KDF : opened.kdf);
    await checkNewCredentials(next, kdf, host.path);

    operation.onProgress?.({ phase: 'deriving' });
    // Only a header with the same derivation is shadowed for good: any other opens when its hash is named. The default
    // is tried as well, since autodetection would always reach it first.
    const anyKdf = { ...next, kdf: undefined, trueCrypt: false };
    await refuseSharedCredentials(host, kind === 'hidden' ? 'normal' : 'hidden', anyKdf, operation, [kdf, DEFAULT_KDF]);
    const total = 2 * wipePasses;
    const sealed = await withSecret(await mixCredentials(next, host.path, operation), (password) => {
      const sealing = { cipher, password, derivation: { kdf, pim: next.pim ?? 0 }, entropy };
      return sealHeaders(header, masterKeys, total, sealing, operation);
    });

    // The copy that is known to open is touched last, when the other is whole and flushed. From here on there is no
    // cancelling, which would leave the two with different passwords.
    const copies: HeaderCopy[] = opened.copy === 'primary' ? ['backup', 'primary'] : ['primary', 'backup'];
    for (const [index, stored] of sealed.entries()) {
      await writeHeader(host, kind, copies[Math.floor(index / wipePasses)], stored);
      operation.onProgress?.({ phase: 'headers', done: index + 1, total });
    }
    if (header.trueCrypt) operation.onNotice?.({ code: 'converted-from-truecrypt' });
    return { ...summaryOf(opened), kdf, trueCrypt: false };
  });
}

export async function changeCredentials(request: ChangeRequest, operation: Operation = {}): Promise<VolumeSummary> {
  const path = await resolveVolumePath(request.path, operation);
  return withHost(path, { mode: 'write' }, operation, (host) => changeCredentialsOn(host, request, operation));
}

/** What these credentials open, without mounting it. */
export async function examineVolume(
  request: { path: string; credentials: Credentials; kind?: VolumeKind },
  operation: Operation = {},
): Promise<VolumeSummary> {
  const path = await resolveVolumePath(request.path, operation);
  return withHost(path, { mode: 'peek' }, operation, (host) =>
    withUnlocked(host, request.credentials, { kind: request.kind }, operation, summaryOf),
  );
}
