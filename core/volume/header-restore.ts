// Restoring a volume's header from its embedded backup header or from a backup file.
import { resolve } from 'node:path';
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { identifyFilesystem, readHead } from '../filesystem/probe';
import { filesystemBytes } from '../filesystem/size';
import type { Credentials } from '../format/credentials';
import { encodeHeader } from '../format/header';
import { GROUP_BYTES, headerOffset, legacyHeaderOffset, OVERHEAD_BYTES, roundDown } from '../format/layout';
import { isBeingConverted } from './conversion-mark';
import { blockDeviceOf, withDisk } from './disk';
import { missingDataBytes } from './extent';
import { admitVolume, lockHost, openVolume, type HostSource, type LockedHost, type Volume } from './gate';
import { dataMakesSense, endsWithPartition } from './gate/header';
import type { Intent } from './gate/rules';
import { readBackupFile } from './header-backup';
import { replaceHeaders, sparePlaces } from './header-places';
import type { OpenedHeader } from './header-search';
import { sealPlaintext } from './header-writing';
import type { Host } from './host';
import { attemptsOn, derivationsFor, searchWithCredentials, summaryOf, withOpened, type VolumeSummary } from './unlock';

export interface RestoreRequest {
  path: string;
  /** The backup file. The embedded backup header is used when this is absent. */
  file?: string;
  credentials: Credentials;
  /** Go on after `backup-unverified`. */
  force?: boolean;
  /** Extra randomness for the new salts. If this is a function, it is called only once the backup has opened. */
  entropy?: Uint8Array | (() => Promise<Uint8Array | undefined>);
}

type Restore = Omit<RestoreRequest, 'path'>;

const intent = 'restore-header';

/** Writes the header to each place under a salt of its own, so that the copies cannot be matched to each other. */
async function writeCopies(volume: Volume, places: number[], request: Restore): Promise<VolumeSummary> {
  const { opened, operation } = volume;
  const entropy = typeof request.entropy === 'function' ? await request.entropy() : request.entropy;
  operation.onProgress?.({ phase: 'deriving' });
  const sealing = { ...opened, entropy };
  const sealed = await sealPlaintext(opened.plaintext, places.length, sealing, operation);
  const passes = sealed.map((stored) => [stored]);
  await replaceHeaders(volume, places, passes, sealing);
  return summaryOf(opened);
}

/** Opens the host's own header with the backup's credentials, and shows no notice. Throws what `openVolume` throws. */
function openPresentHeader(lock: LockedHost, backup: OpenedHeader, request: Restore, purpose: Intent): Promise<Volume> {
  const credentials = { ...request.credentials, kdf: backup.kdf };
  const quiet = { ...lock.operation, onNotice: undefined };
  return openVolume(lock.host, credentials, { intent: purpose, kind: backup.kind }, quiet);
}

/**
 * Whether the host's own header has the backup's master keys. Undefined if the credentials open no header in the host.
 */
async function hostHasSameKeys(lock: LockedHost, backup: OpenedHeader, request: Restore): Promise<boolean | undefined> {
  try {
    await using present = await openPresentHeader(lock, backup, request, intent);
    return present.opened.masterKeys.equals(backup.masterKeys);
  } catch (error) {
    if (hasCode(error, 'no-header-matched', 'header-damaged', 'not-a-volume')) return undefined;
    throw error;
  }
}

/** Whether the backup's credentials open a header in the host that says that the volume is being re-encrypted. */
async function isBeingReencrypted(lock: LockedHost, backup: OpenedHeader, request: Restore): Promise<boolean> {
  try {
    await using present = await openPresentHeader(lock, backup, request, 'examine');
    return present.opened.header.reencrypting === true;
  } catch (error) {
    // A header that cannot be opened, for whatever reason, is what a restore is for.
    if (error instanceof CofferError && error.code !== 'cancelled') return false;
    throw error;
  }
}

/** Throws unless the backup belongs to this host. Another volume's header would replace the only copy of the keys. */
async function checkBelongsTo(lock: LockedHost, backup: OpenedHeader, request: Restore): Promise<void> {
  const { host } = lock;
  if (missingDataBytes(backup, host) > 0) throw new CofferError('backup-of-other-volume');
  if (!backup.header.legacy && (await isBeingConverted(host, backup))) throw new CofferError('volume-unfinished');
  if (await dataMakesSense(host, backup)) {
    // During a re-encryption's first step the old keys may still open the start, while the new ones are needed too.
    if (await isBeingReencrypted(lock, backup, request)) throw new CofferError('volume-unfinished');
    return;
  }
  const sameKeys = await hostHasSameKeys(lock, backup, request);
  if (sameKeys) return;
  if (sameKeys === false) throw new CofferError('backup-of-other-volume');
  if (endsWithPartition(host)) throw new CofferError('header-misplaced', { path: host.path });
  if (!request.force) throw new CofferError('backup-unverified');
}

function isResizable({ kind, header }: OpenedHeader): boolean {
  return kind === 'normal' && !header.trueCrypt && !header.legacy && header.start === GROUP_BYTES;
}

const dataSizeIn = (host: Host, { header }: OpenedHeader): number =>
  roundDown(host.size, header.sectorSize) - OVERHEAD_BYTES;

async function setDataSize({ header, plaintext, masterKeys }: OpenedHeader, dataSize: number): Promise<void> {
  header.dataSize = dataSize;
  header.encryptedSize = dataSize;
  await withSecret(encodeHeader(header, masterKeys), (resized) => plaintext.set(resized));
}

/** Enlarges the backup's size to fill the host. A backup from before an expansion would cut the volume short. */
async function growToHost(backup: OpenedHeader, host: Host): Promise<void> {
  const dataSize = dataSizeIn(host, backup);
  if (isResizable(backup) && dataSize > backup.header.dataSize) await setDataSize(backup, dataSize);
}

/**
 * Reduces the backup's size to fit the host, since a backup from before a shrink still has the right keys. It does so
 * only if the filesystem fits in the host, which tells a shrunk volume from a host that was cut short.
 */
async function shrinkToHost(backup: OpenedHeader, host: Host): Promise<void> {
  const size = dataSizeIn(host, backup);
  if (!isResizable(backup) || missingDataBytes(backup, host) === 0 || size <= 0) return;
  const area = { start: GROUP_BYTES, size, readOnly: true };
  const head = await withDisk(host, backup, area, (disk) => readHead(blockDeviceOf(disk)));
  const filesystem = identifyFilesystem(head);
  const bytes = filesystem && filesystemBytes(filesystem, head);
  if (bytes && bytes <= size) await setDataSize(backup, size);
}

/**
 * Writes every copy of the volume's header from `backup`, and wipes `backup`. Throws 'backup-of-other-volume' if the
 * backup is known not to belong here, and 'backup-unverified' without `force` if nothing shows that it does. It also
 * throws 'volume-unfinished', 'header-misplaced' and 'header-unverified'.
 */
export function restoreFromBackup(lock: LockedHost, backup: OpenedHeader, request: Restore): Promise<VolumeSummary> {
  return withOpened(backup, async ({ kind, header }) => {
    const { host } = lock;
    await shrinkToHost(backup, host);
    await checkBelongsTo(lock, backup, request);
    await growToHost(backup, host);
    await using volume = await admitVolume(lock, backup);
    // Either copy may be the host's only sound header, but the backup still exists if the power fails between the
    // writes.
    const places = header.legacy
      ? [legacyHeaderOffset(kind, host.size)]
      : [headerOffset(kind, 'primary', host.size), ...(await sparePlaces(volume))];
    return await writeCopies(volume, places, request);
  });
}

async function restoreFromFile(
  source: HostSource,
  file: string,
  request: Restore,
  operation: Operation,
): Promise<VolumeSummary> {
  const { credentials } = request;
  using lock = await lockHost(source, { intent }, operation);
  const attempts = attemptsOn(await readBackupFile(file, operation), derivationsFor(credentials));
  const backup = await searchWithCredentials(lock.host, credentials, [attempts], lock.operation);
  if (!backup) throw new CofferError('no-header-matched');
  return await restoreFromBackup(lock, backup, request);
}

/**
 * Restores the one header, outer or hidden, that the credentials open. The result says which that was. Throws the
 * errors of `openVolume`, and with a file those of `readBackupFile` and `restoreFromBackup`.
 */
export async function restoreHeaderOn(
  source: HostSource,
  request: Restore,
  operation: Operation,
): Promise<VolumeSummary> {
  if (request.file) return restoreFromFile(source, resolve(request.file), request, operation);
  await using volume = await openVolume(source, request.credentials, { intent, backupHeader: 'only' }, operation);
  return await writeCopies(volume, [headerOffset(volume.opened.kind, 'primary', volume.host.size)], request);
}

/** As `restoreHeaderOn`, for the volume at `request.path`. */
export function restoreHeader(request: RestoreRequest, operation: Operation = {}): Promise<VolumeSummary> {
  return restoreHeaderOn(request.path, request, operation);
}
