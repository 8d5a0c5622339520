import { closeSync, ftruncateSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { reserveSpace } from '../../native/addon/files';
import { CofferError, hasCode, type Details } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { breaksOnFullHost, FILESYSTEMS } from '../filesystem/kinds';
import { readLabel } from '../filesystem/label';
import { probeFilesystem } from '../filesystem/probe';
import { keyBytes, type CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF, type KdfName } from '../format/kdf';
import { GROUP_BYTES, hiddenDataArea, MIN_HOST_BYTES, normalDataArea, roundUp, UNIT_BYTES } from '../format/layout';
import type { Extent, VolumeKind } from '../format/layout';
import { checkNewPassword, LEGACY_PASSWORD_BYTES } from '../format/password-rules';
import type { HostDevice } from '../os/devices';
import { checkReplaceable, withNewFile } from '../os/new-file';
import { isSparse } from '../os/sparse';
import { plainDeviceOf, withDisk } from './disk';
import { checkFormat, formatDisk, type FormatOptions } from './filesystems';
import { fillWithNoise } from './fill';
import { sealHeaders, writeHeader } from './header-writing';
import { settleHiddenSize } from './hidden';
import { hostOn, openHost, withHost, type Host } from './host';
import { mixCredentials, refuseUnstableKeyfiles } from './keyfiles';
import { checkDeviceIsFree, checkNewSize, checkSizeRange, inspectLocation } from './location';
import { wholeDataArea } from './open';
import { randomSecret } from './random';
import { refuseSharedCredentials, withUnlocked, type VolumeSummary } from './unlock';

export interface CreateRequest extends FormatOptions {
  path: string;
  /** Of the whole container, or of the hidden volume. A normal volume on a device takes all of it. */
  size?: number | 'max';
  cipher: CipherName;
  credentials: Credentials;
  /** Replace an existing file, or erase a device. */
  overwrite?: boolean;
  /** With a quick fill, the container is then sparse. */
  skipSpaceCheck?: boolean;
  /** Mixed into the keys on top of the system's generator: mouse movement, or a file's bytes. */
  entropy?: Uint8Array;
  /** Makes a hidden volume inside the volume at `path`. Without `outer`, nothing checks that its files survive. */
  hidden?: { outer?: Credentials };
}

interface Job {
  request: CreateRequest;
  /** With the keyfiles mixed in. */
  password: Buffer;
  kdf: KdfName;
  operation: Operation;
}

interface Built {
  size: number;
  /** The volume is sound, but putting its filesystem on it needs rights that were not given. */
  unfinished: boolean;
}

export async function checkNewCredentials(
  { password, keyfiles = [], pim = 0, legacyLength }: Credentials,
  kdf: KdfName,
  volume: string,
): Promise<void> {
  if (legacyLength && password.length > LEGACY_PASSWORD_BYTES)
    throw new CofferError('password-too-long', { limit: LEGACY_PASSWORD_BYTES });
  checkNewPassword({ passwordBytes: password.length, hasKeyfiles: keyfiles.length > 0, pim, kdf });
  await refuseUnstableKeyfiles(keyfiles, volume);
}

async function fillHost(host: Host, { request, operation }: Job): Promise<void> {
  if ((request.fill ?? 'full') === 'full') return fillWithNoise(host, { start: 0, size: host.size }, operation);
  // Noise in the hidden slots looks the same as a header there would.
  for (const start of [0, host.size - GROUP_BYTES]) await fillWithNoise(host, { start, size: GROUP_BYTES });
}

async function build(host: Host, kind: VolumeKind, area: Extent, job: Job): Promise<Built> {
  const { request, password, kdf, operation } = job;
  const { cipher, entropy } = request;
  const { sectorSize } = host;
  const hiddenSize = kind === 'hidden' ? area.size : 0;
  const fields = { hiddenSize, dataSize: area.size, start: area.start, encryptedSize: area.size, flags: 0, sectorSize };
  const sealing = { cipher, password, derivation: { kdf, pim: request.credentials.pim ?? 0 }, entropy };

  return withSecret(randomSecret(keyBytes(cipher), entropy), async (masterKeys) => {
    // The header keys are derived while the host is filled. Whichever fails first stops the other.
    const failed = new AbortController();
    const signal = AbortSignal.any([failed.signal, ...(operation.signal ? [operation.signal] : [])]);
    const sealed = sealHeaders(fields, masterKeys, 2, sealing, { signal });
    sealed.catch((error: unknown) => failed.abort(error));
    try {
      if (kind === 'normal') await fillHost(host, { ...job, operation: { ...operation, signal } });
    } catch (error) {
      failed.abort(error);
      await sealed.catch(() => {});
      throw error;
    }
    operation.onProgress?.({ phase: 'deriving' });
    const [primary, backup] = await sealed;
    operation.onProgress?.({ phase: 'flushing' });
    await writeHeader(host, kind, 'backup', backup);
    await writeHeader(host, kind, 'primary', primary);
    try {
      await withDisk(host, { cipher, masterKeys }, area, (disk) => formatDisk(disk, request, sectorSize, operation));
      return { size: area.size, unfinished: false };
    } catch (error) {
      if (!hasCode(error, 'elevation-refused', 'elevation-unavailable')) throw error;
      return { size: area.size, unfinished: true };
    }
  });
}

async function createContainer(path: string, maxSize: number, job: Job): Promise<Built> {
  const { request, operation } = job;
  const size = request.size === 'max' ? maxSize : roundUp(request.size ?? 0, UNIT_BYTES);
  if (checkReplaceable(path, request.overwrite)) closeSync((await openHost(path, { mode: 'write' }, operation)).fd);
  checkNewSize(path, size, request);
  checkFormat(request, normalDataArea(size).size, UNIT_BYTES);
  return withNewFile(path, request.overwrite, async (fd) => {
    if (request.fill === 'quick' && !request.skipSpaceCheck) await reserveSpace(fd, 0, size);
    else ftruncateSync(fd, size);
    if ((request.fill ?? 'full') !== 'full' && isSparse(fd) && breaksOnFullHost(request.filesystem))
      operation.onNotice?.({ code: 'sparse-fragile', details: { filesystem: FILESYSTEMS[request.filesystem] } });
    return build(hostOn(fd, path), 'normal', normalDataArea(size), job);
  });
}

/** What people know a device by. */
export function describeContents(host: Host, { model, label, contents, size }: HostDevice): Details {
  const device = plainDeviceOf(host);
  const type = contents || probeFilesystem(device) || '';
  const name = label || readLabel(device);
  return { description: [name && `“${name}”`, model, type].filter(Boolean).join(', ') || basename(host.path), size };
}

function createOnDevice(path: string, device: HostDevice, job: Job): Promise<Built> {
  checkDeviceIsFree(device);
  checkSizeRange(device.size, MIN_HOST_BYTES);
  checkFormat(job.request, normalDataArea(device.size).size, device.sectorSize);
  return withHost(path, { mode: 'write' }, job.operation, (host) => {
    if (!job.request.overwrite)
      throw new CofferError('device-not-confirmed', { path, ...describeContents(host, device) });
    return build(host, 'normal', normalDataArea(host.size), job);
  });
}

function createHidden(path: string, job: Job): Promise<Built> {
  const { request, operation } = job;
  return withHost(path, { mode: 'write' }, operation, async (host) => {
    const area = hiddenDataArea(await settleHiddenSize(host, request, operation), host.size);
    checkFormat(request, area.size, host.sectorSize);
    // With any key derivation: autodetection would find the outer header first.
    const kdf = request.hidden?.outer?.kdf;
    await refuseSharedCredentials(host, 'normal', { ...request.credentials, kdf }, operation);
    return build(host, 'hidden', area, job);
  });
}

/** A container that cannot be finished is removed, and a file that it was to replace is left as it was. */
export async function createVolume(request: CreateRequest, operation: Operation = {}): Promise<VolumeSummary> {
  const path = resolve(request.path);
  const kdf = request.credentials.kdf ?? DEFAULT_KDF;
  await checkNewCredentials(request.credentials, kdf, path);
  const password = await mixCredentials(request.credentials, path, operation);
  const { size, unfinished } = await withSecret(password, () => {
    const job = { request, password, kdf, operation };
    if (request.hidden) return createHidden(path, job);
    const { device, maxSize } = inspectLocation(path);
    return device ? createOnDevice(path, device, job) : createContainer(path, maxSize, job);
  });
  if (unfinished) throw new CofferError('format-unfinished', { path });
  return { kind: request.hidden ? 'hidden' : 'normal', cipher: request.cipher, kdf, trueCrypt: false, size };
}

/** Puts a new, empty filesystem on a volume: the last step of `createVolume`, to retry after 'format-unfinished'. */
export function formatVolume(
  request: FormatOptions & { path: string; credentials: Credentials },
  operation: Operation = {},
): Promise<void> {
  return withHost(resolve(request.path), { mode: 'write' }, operation, (host) =>
    withUnlocked(host, request.credentials, {}, operation, (opened) => {
      const area = wholeDataArea(opened, host);
      const { sectorSize } = opened.header;
      checkFormat(request, area.size, sectorSize);
      return withDisk(host, opened, area, (disk) => formatDisk(disk, request, sectorSize, operation));
    }),
  );
}
