// Changing the password, PIM, keyfiles or key derivation, which also turns a TrueCrypt header into a VeraCrypt one.
import { CofferError, hasCode } from '../base/errors';
import type { NewCredentials, Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF, KDFS, type Derivation, type KdfName } from '../format/kdf';
import { headerOffset, type VolumeKind } from '../format/layout';
import { isSecurityKeyPath } from '../format/token-paths';
import type { WipePasses } from '../format/wiping';
import { checkNewCredentials } from './create';
import { openVolume, type HostSource, type Volume } from './gate';
import { replaceHeaders, sparePlaces } from './header-places';
import type { OpenedHeader } from './header-search';
import { sealHeaders } from './header-writing';
import { mixCredentials } from './keyfiles';
import { refuseSharedCredentials, summaryOf, type VolumeSummary } from './unlock';
import { volumeIdOf } from './volume-id';

export interface ChangeRequest {
  path: string;
  current: Credentials;
  /** A PIM, keyfiles or key derivation that it does not name stay as they are. */
  next: Credentials;
  /** Otherwise the volume keeps its security keys, whatever keyfiles `next` names. */
  replacesSecurityKeyfile?: boolean;
  /** Is given the Volume ID just before the first header is written. If it throws, none is. */
  beforeWriting?(volumeId: string): void;
  /** 3 when absent. */
  wipePasses?: WipePasses;
  entropy?: Uint8Array;
  /** Go on if this user has the volume mounted. */
  evenIfMounted?: boolean;
}

type Change = Omit<ChangeRequest, 'path'>;

const DEFAULT_WIPE_PASSES = 3;

/**
 * The new credentials, with all that the user did not mention taken from the current ones.
 * Throws 'new-pim-needed' for a move between PBKDF2 and Argon2id without one: a PIM that costs a second with the first
 * costs many minutes with the second, and one that suits the second makes the first weak.
 */
export function completeCredentials(change: Change, currentKdf: KdfName): Credentials & { kdf: KdfName } {
  const { current, next } = change;
  const kdf = next.kdf ?? (KDFS[currentKdf].openOnly ? DEFAULT_KDF : currentKdf);
  const changesFamily = (kdf === 'argon2id') !== (currentKdf === 'argon2id');
  if (changesFamily && next.pim === undefined) throw new CofferError('new-pim-needed');
  const kept = change.replacesSecurityKeyfile ? [] : (current.keyfiles ?? []).filter(isSecurityKeyPath);
  const keyfiles = next.keyfiles && [...next.keyfiles.filter((each) => !kept.includes(each)), ...kept];
  return { ...next, kdf, pim: next.pim ?? current.pim, keyfiles: keyfiles ?? current.keyfiles };
}

function refuseLegacy({ header }: OpenedHeader): void {
  if (header.legacy) throw new CofferError('legacy-unsupported');
}

/** The offsets of the volume's headers, in the order to rewrite them. The header that is known to open comes last. */
async function placesInOrder(volume: Volume): Promise<number[]> {
  const primary = headerOffset(volume.opened.kind, 'primary', volume.host.size);
  const spares = await sparePlaces(volume);
  return volume.opened.copy === 'primary' ? [...spares, primary] : [primary, ...spares];
}

/**
 * Checks new credentials for the volume, and returns what its headers are to be sealed with. The caller wipes the
 * password. Throws 'same-credentials' if they open the other volume in the host, and the errors of
 * `checkNewCredentials`.
 */
export async function prepareNewCredentials(
  { host, opened, operation }: Pick<Volume, 'host' | 'opened' | 'operation'>,
  change: Change,
): Promise<{ password: Buffer; derivation: Derivation; credentials: NewCredentials }> {
  const next = completeCredentials(change, opened.kdf);
  const { kdf, pim = 0 } = next;
  await checkNewCredentials(next, kdf, host.path);
  operation.onProgress?.({ phase: 'deriving' });
  // Only a header with the same key derivation would be masked for good, since any other still opens when its hash is
  // named. The default derivation is tried as well, because autodetection would always reach it first.
  const anyKdf = { ...next, kdf: undefined, trueCrypt: false };
  const other = opened.kind === 'hidden' ? 'normal' : 'hidden';
  await refuseSharedCredentials(host, other, anyKdf, operation, [kdf, DEFAULT_KDF]);
  return { password: await mixCredentials(next, host.path, operation), derivation: { kdf, pim }, credentials: next };
}

async function rewriteCredentials(volume: Volume, change: Change): Promise<VolumeSummary> {
  const { opened, operation } = volume;
  const { header, cipher, masterKeys } = opened;
  const { wipePasses = DEFAULT_WIPE_PASSES, entropy } = change;
  const idBefore = volumeIdOf(volume.host);
  const { password, derivation, credentials } = await prepareNewCredentials(volume, change);
  await withSecret(password, async () => {
    const places = await placesInOrder(volume);
    const sealing = { cipher, password, derivation, entropy };
    const sealed = await sealHeaders(header, masterKeys, places.length * wipePasses, sealing, operation);
    const passes = places.map((_, index) => sealed.slice(index * wipePasses, (index + 1) * wipePasses));
    // A mount that has ended meanwhile has let go of the lock, and another operation may have taken its turn.
    if (volumeIdOf(volume.host) !== idBefore) throw new CofferError('host-in-use', { path: volume.host.path });
    change.beforeWriting?.(idBefore);
    volume.derivation = derivation;
    volume.newCredentials = credentials;
    await replaceHeaders(volume, places, passes, sealing);
  });
  if (header.trueCrypt) operation.onNotice?.({ code: 'converted-from-truecrypt' });
  return { ...summaryOf(opened), kdf: derivation.kdf, trueCrypt: false };
}

/**
 * Rewrites every header of the volume under the new credentials. After any failure, the old or the new ones open it.
 * Throws 'legacy-unsupported', 'header-unverified', and the errors of `openVolume` and `prepareNewCredentials`.
 */
export async function changeCredentialsOn(
  source: HostSource,
  change: Change,
  operation: Operation,
): Promise<VolumeSummary> {
  const open = (intent: 'change-credentials' | 'change-mounted-credentials'): Promise<Volume> =>
    openVolume(source, change.current, { intent, accept: refuseLegacy }, operation);
  await using volume = await open('change-credentials').catch((error: unknown) => {
    if (!change.evenIfMounted || !hasCode(error, 'already-mounted')) throw error;
    return open('change-mounted-credentials');
  });
  return await rewriteCredentials(volume, change);
}

/** As `changeCredentialsOn`, for the volume at `request.path`. */
export function changeCredentials(request: ChangeRequest, operation: Operation = {}): Promise<VolumeSummary> {
  return changeCredentialsOn(request.path, request, operation);
}

/** Describes the volume that these credentials open, without mounting it. Throws as `openVolume` does. */
export async function examineVolume(
  { path, credentials, kind }: { path: string; credentials: Credentials; kind?: VolumeKind },
  operation: Operation = {},
): Promise<VolumeSummary> {
  await using volume = await openVolume(path, credentials, { intent: 'examine', kind }, operation);
  return summaryOf(volume.opened);
}
