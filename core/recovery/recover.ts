// Giving a volume new headers from its recovery key.
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { secretBytes, withSecret } from '../base/secret';
import { withBadSectorsBlank } from '../filesystem/bad-sectors';
import type { BlockDevice } from '../filesystem/block-device';
import { hasPendingJournal } from '../filesystem/journal/pending';
import { readPartitions } from '../filesystem/partition-table';
import { identifyFilesystem, readHead } from '../filesystem/probe';
import { filesystemBytes } from '../filesystem/size';
import type { Credentials } from '../format/credentials';
import { encodeHeader, FLAG_IN_PLACE, masterKeysOf, type Header } from '../format/header';
import { DEFAULT_KDF } from '../format/kdf';
import {
  GROUP_BYTES,
  HEADER_BYTES,
  headerOffset,
  normalDataArea,
  roundDown,
  roundUp,
  UNIT_BYTES,
} from '../format/layout';
import type { Extent } from '../format/layout';
import { prepareNewCredentials } from '../volume/change';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { admitVolume, lockHost, type HostSource, type LockedHost } from '../volume/gate';
import { replaceHeaders, sparePlaces } from '../volume/header-places';
import type { OpenedHeader } from '../volume/header-search';
import { sealPlaintext } from '../volume/header-writing';
import type { Host } from '../volume/host';
import { readStart } from '../volume/keyfiles';
import { randomSecret } from '../volume/random';
import { summaryOf, type VolumeSummary } from '../volume/unlock';
import { decodeRecoveryKey, MAX_KEY_TEXT_BYTES, type RecoveryKey } from './key-text';

export interface RecoverRequest {
  path: string;
  /** The recovery key as it was typed. The caller wipes it. */
  recoveryKey: Uint8Array;
  /** The credentials that the volume gets. */
  next: Credentials;
  /** Go on after 'recovery-key-unverified'. */
  force?: boolean;
  entropy?: Uint8Array;
}

type Recovery = Omit<RecoverRequest, 'path'>;

/** Reads a recovery key's file. The caller wipes the result. Throws the errors of `fileError`. */
export async function readRecoveryKeyFile(file: string, operation: Operation = {}): Promise<Buffer> {
  const text = secretBytes(MAX_KEY_TEXT_BYTES);
  await withFileErrors(file, () => readStart(file, text, operation));
  return text;
}

/** Throws what `decodeRecoveryKey` does, so that a typo is found before anything else is asked. */
export function checkRecoveryKey(text: Uint8Array): void {
  decodeRecoveryKey(text).masterKeys.fill(0);
}

/** How many bytes the filesystem or the partitions on a device take, 0 if that is unknown, or undefined if there are none. */
function contentsBytes(device: BlockDevice): number | undefined {
  const head = readHead(device);
  const type = identifyFilesystem(head);
  if (type) return filesystemBytes(type, head) ?? 0;
  const partitions = readPartitions(device);
  if (partitions.length > 0) return Math.max(...partitions.map(({ start, size }) => start + size));
  // A spare superblock is no proof. During a re-encryption the old keys still open those, and the headers hold the only
  // copy of the new keys.
  return hasPendingJournal(device) ? 0 : undefined;
}

/** Finds where the key's volume lies in the host. Throws 'recovery-key-unverified' and 'not-a-volume'. */
async function locate(host: Host, key: RecoveryKey, force?: boolean): Promise<Extent> {
  const area = key.hiddenArea ?? normalDataArea(roundDown(host.size, key.sectorSize));
  const present = Math.min(area.size, roundDown(host.size, UNIT_BYTES) - area.start);
  if (present <= 0) throw new CofferError('not-a-volume', { path: host.path });
  const needed = await withDisk(host, key, { ...area, size: present, readOnly: true }, (disk) =>
    contentsBytes(withBadSectorsBlank(blockDeviceOf(disk))),
  );
  if (needed === undefined && !force) throw new CofferError('recovery-key-unverified', { path: host.path });
  // In a copy that was cut short, files lie where the spare header would go.
  return key.hiddenArea ?? { start: GROUP_BYTES, size: Math.max(area.size, roundUp(needed ?? 0, key.sectorSize)) };
}

/** The header that the key stands for, as if it had been opened. It has no password yet. */
async function headerOf(key: RecoveryKey, area: Extent, { next, entropy }: Recovery): Promise<OpenedHeader> {
  const { cipher, sectorSize, hiddenArea } = key;
  const header: Header = {
    hiddenSize: hiddenArea?.size ?? 0,
    dataSize: area.size,
    start: area.start,
    encryptedSize: area.size,
    flags: key.inPlace ? FLAG_IN_PLACE : 0,
    sectorSize,
    trueCrypt: false,
    legacy: false,
  };
  // The part of the key area that the cipher does not use is random in every header.
  const plaintext = await withSecret(randomSecret(HEADER_BYTES / 2, entropy), (keyArea) => {
    keyArea.set(key.masterKeys);
    return encodeHeader(header, keyArea);
  });
  const derivation = { kdf: next.kdf ?? DEFAULT_KDF, pim: next.pim ?? 0 };
  return {
    kind: hiddenArea ? 'hidden' : 'normal',
    copy: 'primary',
    stored: Buffer.alloc(HEADER_BYTES),
    header,
    cipher,
    kdf: derivation.kdf,
    derivation,
    password: secretBytes(0),
    plaintext,
    masterKeys: masterKeysOf(plaintext),
  };
}

async function writeHeaders(
  lock: LockedHost,
  opened: OpenedHeader,
  { next, entropy }: Recovery,
): Promise<VolumeSummary> {
  const { host, operation } = lock;
  // The gate may have to finish a resize, which writes headers, so it needs the new password first.
  await withSecret(opened.plaintext, async () => {
    const change = { current: { password: opened.password }, next };
    const { password, credentials } = await prepareNewCredentials({ host, opened, operation }, change);
    opened.password = password;
    await using volume = await admitVolume(lock, opened);
    const places = [...(await sparePlaces(volume)), headerOffset(opened.kind, 'primary', host.size)];
    const sealing = { ...opened, entropy };
    const sealed = await sealPlaintext(opened.plaintext, places.length, sealing, operation);
    volume.newCredentials = credentials;
    await replaceHeaders(
      volume,
      places,
      sealed.map((stored) => [stored]),
      sealing,
    );
  });
  return summaryOf(opened);
}

/**
 * Writes the two headers of the key's volume under new credentials, and touches nothing else. It can be run again after
 * any interruption. Throws the errors of `decodeRecoveryKey`, `lockHost`, `prepareNewCredentials` and `replaceHeaders`,
 * and without `force`, 'recovery-key-unverified' unless the key decrypts a filesystem or a partition table.
 */
export async function recoverVolumeOn(
  source: HostSource,
  request: Recovery,
  operation: Operation,
): Promise<VolumeSummary> {
  const key = decodeRecoveryKey(request.recoveryKey);
  return withSecret(key.masterKeys, async () => {
    using lock = await lockHost(source, { intent: 'recover' }, operation);
    const area = await locate(lock.host, key, request.force);
    return await writeHeaders(lock, await headerOf(key, area, request), request);
  });
}

/** As `recoverVolumeOn`, for the volume at `request.path`. */
export function recoverVolume(request: RecoverRequest, operation: Operation = {}): Promise<VolumeSummary> {
  return recoverVolumeOn(request.path, request, operation);
}
