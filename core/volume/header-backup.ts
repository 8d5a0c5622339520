// Saving a volume's headers to a file, and putting one back.
import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { CofferError, hasCode, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import type { BlockDevice } from '../filesystem/block-device';
import { readPartitions } from '../filesystem/partition-table';
import { probeFilesystem } from '../filesystem/probe';
import type { Credentials } from '../format/credentials';
import { dataAreaOf, encodeHeader, isUnfinished } from '../format/header';
import { GROUP_BYTES, HEADER_BYTES, legacyHeaderOffset, OVERHEAD_BYTES, roundDown } from '../format/layout';
import type { VolumeKind } from '../format/layout';
import { checkReplaceable, writeNewFile } from '../os/new-file';
import { isBeingConverted } from './conversion-mark';
import { blockDeviceOf, withDisk } from './disk';
import type { StoredHeader } from './header-search';
import { sealPlaintext, writeHeader } from './header-writing';
import { identityOf, withHost, type Host } from './host';
import { missingBytes } from './open';
import { attemptsOn, derivationsFor, searchWithCredentials, summaryOf, withOpened, withUnlocked } from './unlock';
import type { OpenedHeader, VolumeSummary } from './unlock';
import { resolveVolumePath } from './volume-id';

export interface BackupRequest {
  path: string;
  /** Where the backup goes. */
  file: string;
  outer: Credentials;
  hidden?: Credentials;
  overwrite?: boolean;
  entropy?: Uint8Array;
}

export interface RestoreRequest {
  path: string;
  /** The embedded backup header when absent. */
  file?: string;
  credentials: Credentials;
  /** Go on after `backup-unverified`. */
  force?: boolean;
  /** A function is called once the backup has opened. */
  entropy?: Uint8Array | (() => Promise<Uint8Array | undefined>);
}

const LEGACY_BACKUP_BYTES = 2 * HEADER_BYTES;

/** The one header of a paused conversion says how far it has come, and where the other belongs lie plain files. */
function refuseUnfinished({ header }: OpenedHeader): void {
  if (isUnfinished(header)) throw new CofferError('volume-unfinished');
}

/** The same header under new salts, so that the copies cannot be matched to each other. */
async function reseal(
  opened: OpenedHeader,
  count: number,
  source: RestoreRequest['entropy'],
  operation: Operation,
): Promise<Buffer[]> {
  refuseUnfinished(opened);
  const { plaintext, cipher, password, derivation } = opened;
  const entropy = typeof source === 'function' ? await source() : source;
  operation.onProgress?.({ phase: 'deriving' });
  return sealPlaintext(plaintext, count, { cipher, password, derivation, entropy }, operation);
}

export async function backupHeaders(request: BackupRequest, operation: Operation = {}): Promise<void> {
  const { outer, hidden, entropy, overwrite } = request;
  const [path, file] = [await resolveVolumePath(request.path, operation), resolve(request.file)];
  const identity = (name: string): Promise<string> =>
    withFileErrors(name, () => identityOf(statSync(name, { bigint: true })));
  if (
    (await withFileErrors(file, () => checkReplaceable(file, overwrite))) &&
    (await identity(file)) === (await identity(path))
  ) {
    throw new CofferError('host-in-use', { path: file });
  }
  const backup = await withHost(path, { mode: 'peek' }, operation, async (host) => {
    const copyOf = (kind: VolumeKind, credentials: Credentials): Promise<{ stored: Buffer; legacy: boolean }> =>
      withUnlocked(host, credentials, { kind }, operation, async (opened) => ({
        stored: (await reseal(opened, 1, entropy, operation))[0],
        legacy: opened.header.legacy,
      }));
    const { stored, legacy } = await copyOf('normal', outer);
    const bytes = randomBytes(legacy ? LEGACY_BACKUP_BYTES : GROUP_BYTES);
    bytes.set(stored);
    if (hidden) bytes.set((await copyOf('hidden', hidden)).stored, bytes.length / 2);
    return bytes;
  });
  await writeNewFile(file, overwrite, backup);
}

function readBackupFile(path: string, operation: Operation): Promise<StoredHeader[]> {
  return withHost(path, { mode: 'peek' }, operation, (file) => {
    if (file.size !== GROUP_BYTES && file.size !== LEGACY_BACKUP_BYTES)
      throw new CofferError('backup-size-wrong', { path });
    return (['normal', 'hidden'] as const).map((kind, index) => ({
      kind,
      copy: 'primary',
      stored: file.read(HEADER_BYTES, (index * file.size) / 2),
    }));
  });
}

/** A header from another volume would replace the only copy of this one's keys. */
async function checkBelongsTo(
  host: Host,
  opened: OpenedHeader,
  request: RestoreRequest,
  operation: Operation,
): Promise<void> {
  if (missingBytes(opened, host) > 0) throw new CofferError('backup-of-other-volume');
  if (!opened.header.legacy && (await isBeingConverted(host, opened))) throw new CofferError('volume-unfinished');
  const area = { ...dataAreaOf(opened.header, host.size), readOnly: true };
  const makesSense = (device: BlockDevice): boolean =>
    Boolean(probeFilesystem(device)) || readPartitions(device).length > 0;
  if (await withDisk(host, opened, area, (disk) => makesSense(blockDeviceOf(disk)))) return;
  const credentials = { ...request.credentials, kdf: opened.kdf };
  const sameKeys = await withUnlocked(
    host,
    credentials,
    { kind: opened.kind },
    { ...operation, onNotice: undefined },
    (present) => {
      refuseUnfinished(present);
      return present.masterKeys.equals(opened.masterKeys);
    },
  ).catch((error: unknown) => {
    if (!hasCode(error, 'no-header-matched', 'header-damaged', 'not-a-volume')) throw error;
    return undefined;
  });
  if (sameKeys === false) throw new CofferError('backup-of-other-volume');
  if (!sameKeys && !request.force) throw new CofferError('backup-unverified');
}

/** A backup from before an expansion would otherwise cut the volume off at its old size. */
function growToHost({ kind, header, plaintext, masterKeys }: OpenedHeader, host: Host): void {
  const dataSize = roundDown(host.size, header.sectorSize) - OVERHEAD_BYTES;
  if (
    kind === 'hidden' ||
    header.trueCrypt ||
    header.legacy ||
    header.start !== GROUP_BYTES ||
    dataSize <= header.dataSize
  )
    return;
  const grown = encodeHeader(Object.assign(header, { dataSize, encryptedSize: dataSize }), masterKeys);
  plaintext.set(grown);
  grown.fill(0);
}

/** Writes both copies from a header that was kept elsewhere. */
export async function restoreOpenedHeader(
  host: Host,
  opened: OpenedHeader,
  request: RestoreRequest,
  operation: Operation,
): Promise<VolumeSummary> {
  const { kind, header } = opened;
  await checkBelongsTo(host, opened, request, operation);
  growToHost(opened, host);
  const [first, second] = await reseal(opened, 2, request.entropy, operation);
  if (header.legacy) {
    host.write(first, legacyHeaderOffset(kind, host.size));
    await host.flush();
  } else {
    // Either may be the only sound header there is. The file is still there if the power fails in between.
    await writeHeader(host, kind, 'primary', first);
    await writeHeader(host, kind, 'backup', second);
  }
  return summaryOf(opened);
}

async function restoreFromFile(
  host: Host,
  file: string,
  request: RestoreRequest,
  operation: Operation,
): Promise<VolumeSummary> {
  const { credentials } = request;
  const attempts = attemptsOn(await readBackupFile(file, operation), derivationsFor(credentials));
  const found = await searchWithCredentials(host, credentials, [attempts], operation);
  if (!found) throw new CofferError('no-header-matched');
  return withOpened(found, (opened) => restoreOpenedHeader(host, opened, request, operation));
}

export function restoreHeaderOn(host: Host, request: RestoreRequest, operation: Operation): Promise<VolumeSummary> {
  if (request.file) return restoreFromFile(host, resolve(request.file), request, operation);
  return withUnlocked(host, request.credentials, { backupHeader: 'only' }, operation, async (opened) => {
    await writeHeader(host, opened.kind, 'primary', (await reseal(opened, 1, request.entropy, operation))[0]);
    return summaryOf(opened);
  });
}

export async function restoreHeader(request: RestoreRequest, operation: Operation = {}): Promise<VolumeSummary> {
  const path = await resolveVolumePath(request.path, operation);
  return withHost(path, { mode: 'write' }, operation, (host) => restoreHeaderOn(host, request, operation));
}
