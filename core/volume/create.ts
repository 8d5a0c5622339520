// Creating a volume: in a new container file, on a device, or hidden inside an existing volume.
import { existsSync, ftruncateSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { DiskHandle } from '../../native/addon/disk';
import { disableCopyOnWrite, reserveSpace } from '../../native/addon/files';
import { CofferError, hasCode, withFileErrors, type Details } from '../base/errors';
import { withKeyfileCache, type Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { readLabel } from '../filesystem/label';
import { probeFilesystem } from '../filesystem/probe';
import { keyBytes, type CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { FLAG_IN_PLACE } from '../format/header';
import { DEFAULT_KDF, type KdfName } from '../format/kdf';
import {
  GROUP_BYTES,
  headerOffset,
  hiddenDataArea,
  MIN_HOST_BYTES,
  normalDataArea,
  roundUp,
  UNIT_BYTES,
} from '../format/layout';
import type { Extent, VolumeKind } from '../format/layout';
import { checkNewPassword, LEGACY_PASSWORD_BYTES } from '../format/password-rules';
import type { HostDevice } from '../os/devices';
import { checkNewFile, withNewFile, type NewFileRules } from '../os/new-file';
import { plainDeviceOf, withDisk } from './disk';
import { checkFormat, formatDisk, type FormatOptions } from './filesystems';
import { fillWithNoise } from './fill';
import { lockHost, openVolume, type LockedHost } from './gate';
import { sealHeaders, writeHeader } from './header-writing';
import {
  chooseHiddenSize,
  requireOuter,
  roomInOuter,
  roomInUnopened,
  type HiddenChoices,
  type HiddenRoom,
} from './hidden';
import { hostOn, type Host } from './host';
import { mixCredentials, refuseUnstableKeyfiles } from './keyfiles';
import { checkNewSize, checkSizeRange, inspectLocation, requireSameDisk } from './location';
import { randomSecret } from './random';
import { refuseSharedCredentials, type VolumeSummary } from './unlock';

export interface CreateRequest extends FormatOptions {
  path: string;
  /** The size of the whole container, or of the hidden volume. A normal volume on a device takes all of the device. */
  size?: number | 'max';
  cipher: CipherName;
  credentials: Credentials;
  /** Replace an existing file, or erase a device. */
  overwrite?: boolean;
  /** Do not check that the host has room. With a quick fill, the container is then sparse. */
  skipSpaceCheck?: boolean;
  /** Mixed into the keys on top of the system's generator: mouse movement, or a file's bytes. */
  entropy?: Uint8Array;
  /** Makes a hidden volume inside the volume at `path`. */
  hidden?: HiddenChoices;
  /** The `disk` that `inspectLocation` gave when the user chose the place. */
  expectedDisk?: string;
}

/** What a new volume gets before it counts as finished. */
export interface NewContents {
  /** Puts files into the empty filesystem. */
  populate(disk: DiskHandle, host: Host, operation: Operation): Promise<void>;
  /** Marks the volume as one that cannot hold a hidden one, because Coffer will use its free space unasked. */
  excludesHidden?: boolean;
}

/** Where a new volume goes in its host. */
interface Placement {
  kind: VolumeKind;
  area: Extent;
  /** The offset at which the backup headers end. */
  end: number;
}

interface Job {
  request: CreateRequest;
  /** The password with the keyfiles mixed in. */
  password: Buffer;
  kdf: KdfName;
  operation: Operation;
  contents?: NewContents;
}

interface Built {
  size: number;
  /** The volume is sound, but putting its filesystem on it needs rights that were not given. */
  unfinished: boolean;
}

/**
 * Checks that a new header may have this password, these keyfiles and this PIM. Throws 'password-too-long', and the
 * errors of `checkNewPassword` and `refuseUnstableKeyfiles`.
 */
export async function checkNewCredentials(
  { password, keyfiles = [], pim = 0, legacyLength, mayBeWeak }: Credentials,
  kdf: KdfName,
  volume: string,
): Promise<void> {
  if (legacyLength && password.length > LEGACY_PASSWORD_BYTES) {
    throw new CofferError('password-too-long', { limit: LEGACY_PASSWORD_BYTES });
  }
  checkNewPassword({ passwordBytes: password.length, hasKeyfiles: keyfiles.length > 0, pim, kdf, mayBeWeak });
  await refuseUnstableKeyfiles(keyfiles, volume);
}

async function fillHost(host: Host, { request, operation }: Job): Promise<void> {
  if ((request.fill ?? 'full') === 'full') return fillWithNoise(host, { start: 0, size: host.size }, operation);
  // Even a quick fill puts noise in the header areas, so that nobody can tell whether they hold a hidden volume's
  // header.
  for (const start of [0, host.size - GROUP_BYTES]) await fillWithNoise(host, { start, size: GROUP_BYTES });
}

const fillingHost = (size: number): Placement => ({ kind: 'normal', area: normalDataArea(size), end: size });

async function build(host: Host, { kind, area, end }: Placement, job: Job): Promise<Built> {
  const { request, password, kdf, operation, contents } = job;
  const { cipher, entropy } = request;
  const { sectorSize } = host;
  const hiddenSize = kind === 'hidden' ? area.size : 0;
  // Neither Coffer nor VeraCrypt makes a hidden volume in one that has this flag.
  const flags = contents?.excludesHidden ? FLAG_IN_PLACE : 0;
  const fields = { hiddenSize, dataSize: area.size, start: area.start, encryptedSize: area.size, flags, sectorSize };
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
      // Key derivation has been aborted with this same error, and must end before its inputs are wiped.
      await Promise.allSettled([sealed]);
      throw error;
    }
    operation.onProgress?.({ phase: 'deriving' });
    const [primary, backup] = await sealed;
    operation.onProgress?.({ phase: 'flushing' });
    host.write(backup, headerOffset(kind, 'backup', end));
    await writeHeader(host, kind, 'primary', primary);
    try {
      await withDisk(host, { cipher, masterKeys }, area, async (disk) => {
        await formatDisk(disk, request, sectorSize, operation);
        await contents?.populate(disk, host, operation);
      });
      return { size: area.size, unfinished: false };
    } catch (error) {
      if (contents || !hasCode(error, 'elevation-refused', 'elevation-unavailable')) throw error;
      return { size: area.size, unfinished: true };
    }
  });
}

async function createContainer(path: string, maxSize: number, job: Job): Promise<Built> {
  const { request, operation } = job;
  const { overwrite, expectedDisk, credentials } = request;
  const size = request.size === 'max' ? maxSize : roundUp(request.size ?? 0, UNIT_BYTES);
  // A file of any kind may be replaced, since any file can be a container, and the user has been told what is lost.
  const rules: NewFileRules = { overwrite, keyfiles: credentials.keyfiles, isSameKind: () => true };
  await withFileErrors(path, () => checkNewFile(path, rules, operation));
  // The lock is held to the end, so that nobody mounts the old container and saves to it meanwhile.
  using replaced = existsSync(path) ? await lockHost(path, { intent: 'create', expectedDisk }, operation) : undefined;
  checkNewSize(path, size, request);
  checkFormat(request, normalDataArea(size).size, UNIT_BYTES);
  return await withNewFile(path, rules, operation, async (fd) => {
    requireSameDisk(path, expectedDisk);
    disableCopyOnWrite(fd);
    if (request.fill === 'quick' && !request.skipSpaceCheck) await reserveSpace(fd, 0, size);
    else ftruncateSync(fd, size);
    return build(hostOn(fd, path), fillingHost(size), job);
  });
}

/** Returns details by which the user can recognize a device before erasing it: its label, model, contents and size. */
export function describeContents(host: Host, { model, label, contents, size }: HostDevice): Details {
  const device = plainDeviceOf(host);
  const type = contents || probeFilesystem(device) || '';
  const name = label || readLabel(device);
  return { description: [name && `“${name}”`, model, type].filter(Boolean).join(', ') || basename(host.path), size };
}

async function createOnDevice(path: string, device: HostDevice, job: Job): Promise<Built> {
  const { request, operation } = job;
  using lock = await lockHost(path, { intent: 'create', expectedDisk: request.expectedDisk }, operation);
  const { host } = lock;
  checkSizeRange(host.size, MIN_HOST_BYTES);
  checkFormat(request, normalDataArea(host.size).size, host.sectorSize);
  if (!request.overwrite) throw new CofferError('device-not-confirmed', { path, ...describeContents(host, device) });
  return await build(host, fillingHost(host.size), job);
}

async function buildHidden(lock: LockedHost, room: HiddenRoom, choices: HiddenChoices, job: Job): Promise<Built> {
  const { request, operation } = job;
  const { host } = lock;
  const area = hiddenDataArea(chooseHiddenSize(request.size, room, host.sectorSize, choices), room.end);
  checkFormat(request, area.size, host.sectorSize);
  // The outer header must not open with the new credentials under any key derivation, or autodetection would find it
  // first.
  await refuseSharedCredentials(host, 'normal', { ...request.credentials, kdf: choices.outer?.kdf }, operation);
  if (lock.hideWritesToHiddenVolume()) operation.onNotice?.({ code: 'hidden-keeps-time' });
  return build(host, { kind: 'hidden', area, end: room.end }, job);
}

async function createHidden(path: string, choices: HiddenChoices, job: Job): Promise<Built> {
  const { request, operation } = job;
  const gate = { intent: 'create-hidden', expectedDisk: request.expectedDisk } as const;
  if (choices.outer) {
    await using outer = await openVolume(path, choices.outer, { ...gate, accept: requireOuter }, operation);
    return await buildHidden(outer.lock, await roomInOuter(outer), choices, job);
  }
  using lock = await lockHost(path, gate, operation);
  return await buildHidden(lock, roomInUnopened(lock.host), choices, job);
}

/**
 * Creates a volume with its filesystem, and returns a summary of it. A container gets its name only once it is
 * finished, so a file that it replaces stays as it was until then.
 * Throws the errors of `checkNewCredentials`, `checkNewFile`, `checkNewSize`, `checkFormat` and `lockHost`, and for a
 * hidden volume those of `chooseHiddenSize`. Throws 'device-not-confirmed' for a device without `overwrite`, and
 * 'format-unfinished' if the volume was made but formatting it needed rights that were not given.
 */
export async function createVolume(
  request: CreateRequest,
  caller: Operation = {},
  contents?: NewContents,
): Promise<VolumeSummary> {
  using operation = withKeyfileCache(caller);
  const path = resolve(request.path);
  const kdf = request.credentials.kdf ?? DEFAULT_KDF;
  requireSameDisk(path, request.expectedDisk);
  await checkNewCredentials(request.credentials, kdf, path);
  const password = await mixCredentials(request.credentials, path, operation);
  const { size, unfinished } = await withSecret(password, () => {
    const job = { request, password, kdf, operation, contents };
    if (request.hidden) return createHidden(path, request.hidden, job);
    const { device, maxSize } = inspectLocation(path);
    return device ? createOnDevice(path, device, job) : createContainer(path, maxSize, job);
  });
  await operation.onVolumeCreated?.(path);
  if (unfinished) throw new CofferError('format-unfinished', { path });
  return { kind: request.hidden ? 'hidden' : 'normal', cipher: request.cipher, kdf, trueCrypt: false, size };
}

/**
 * Puts a new, empty filesystem on a volume: the last step of `createVolume`, to retry after 'format-unfinished'. Throws
 * the errors of `openVolume`, `checkFormat` and `formatDisk`.
 */
export async function formatVolume(
  request: FormatOptions & { path: string; credentials: Credentials },
  operation: Operation = {},
): Promise<void> {
  await using volume = await openVolume(request.path, request.credentials, { intent: 'format' }, operation);
  const { sectorSize } = volume.opened.header;
  checkFormat(request, volume.area.size, sectorSize);
  await volume.withDisk((disk) => formatDisk(disk, request, sectorSize, operation));
}
