// Encrypting and decrypting a partition or disk image where it lies. Cancelling pauses; `resumeVolume` goes on.
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { copySecret, withSecret } from '../base/secret';
import { identifyFilesystem, PROBE_BYTES, type FilesystemType } from '../filesystem/probe';
import { filesystemBytes } from '../filesystem/size';
import { keyBytes, type CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { FLAG_IN_PLACE, isUnfinished } from '../format/header';
import { DEFAULT_KDF } from '../format/kdf';
import {
  GROUP_BYTES,
  headerOffset,
  MIN_HOST_BYTES,
  OVERHEAD_BYTES,
  roundDown,
  roundUp,
  SALT_BYTES,
  UNIT_BYTES,
} from '../format/layout';
import { WIPE_PASSES_IN_PLACE } from '../format/wiping';
import { isBeingConverted, RECORD_OFFSET } from '../volume/conversion-mark';
import { checkNewCredentials } from '../volume/create';
import { blockDeviceOf, plainDeviceOf } from '../volume/disk';
import { fillWithNoise } from '../volume/fill';
import {
  admitPlainFilesystem,
  lockHost,
  openVolume,
  type HostSource,
  type LockedHost,
  type Volume,
} from '../volume/gate';
import { finishPlainJournal } from '../volume/gate/interrupted';
import { openHeaderAt } from '../volume/header-places';
import { inspectFilesystem } from '../volume/health';
import type { Host } from '../volume/host';
import { mixCredentials } from '../volume/keyfiles';
import { checkSizeRange } from '../volume/location';
import { randomSecret } from '../volume/random';
import { withOpened, type OpenedHeader } from '../volume/unlock';
import { decryptAll, scratchStart } from './decrypting';
import { encryptAll, STEP_BYTES } from './encrypting';
import { requireOrdinary } from './ordinary';
import { ConversionProgress, HEAD_BYTES, saltOf } from './progress';
import type { ConversionRecord, Direction, Signature } from './progress';
import type { StepOptions } from './range-steps';
import { resizerFor } from './resizers';
import { shrinkPlainFilesystem } from './shrink';
import { findSignatures } from './signatures';

export interface InPlaceRequest {
  path: string;
  cipher: CipherName;
  credentials: Credentials;
  /** How often the plain data is overwritten with noise before its ciphertext is written. */
  wipePasses?: (typeof WIPE_PASSES_IN_PLACE)[number];
  /** The master keys of a header that was made beforehand. New keys are generated when this is absent. */
  masterKeys?: Uint8Array;
  /** The `disk` that `inspectLocation` gave when the user chose the partition. */
  expectedDisk?: string;
  entropy?: Uint8Array;
}

export interface DecryptRequest {
  path: string;
  credentials: Credentials;
}

interface Continuation extends StepOptions {
  direction?: Direction;
}

export interface PlainHost {
  filesystem: FilesystemType;
  used: number;
  /** The size that the filesystem must first be shrunk to. Absent if it already leaves room for the headers. */
  shrinkTo?: number;
}

/** A filesystem gives up at most this share of its size for scratch space. */
const SCRATCH_SHARE = 1 / 64;

const newRecord = (direction: Direction, used: number, signatures: Signature[] = []): ConversionRecord => ({
  direction,
  used,
  signatures,
  wipePasses: 0,
  stagedEnd: 0,
  stagedBytes: 0,
  headSaved: false,
});

function examine(host: Host): PlainHost {
  checkSizeRange(host.size, MIN_HOST_BYTES);
  const head = host.read(PROBE_BYTES, 0);
  const filesystem = identifyFilesystem(head);
  const bytes = filesystem && filesystemBytes(filesystem, head);
  if (!filesystem || !bytes || bytes > host.size || host.size % UNIT_BYTES !== 0) {
    throw new CofferError('nothing-to-encrypt', { path: host.path });
  }
  const dataSize = host.size - OVERHEAD_BYTES;
  const used = Math.max(roundUp(bytes, host.sectorSize), HEAD_BYTES);
  if (used <= dataSize) return { filesystem, used };
  if (!resizerFor(filesystem)) throw new CofferError('no-room-for-headers', { filesystem, size: OVERHEAD_BYTES });
  return { filesystem, used, shrinkTo: roundDown(dataSize - Math.min(STEP_BYTES, dataSize * SCRATCH_SHARE), 4096) };
}

/** Shrinks the filesystem if it leaves no room for the headers. Returns how many bytes it then takes. */
async function makeRoom(lock: LockedHost): Promise<number> {
  const { host, operation } = lock;
  const { used, shrinkTo } = examine(host);
  if (shrinkTo === undefined) return used;
  await admitPlainFilesystem(lock, 'shrink-and-encrypt');
  try {
    await shrinkPlainFilesystem(host, { size: shrinkTo }, operation);
  } catch (error) {
    if (!hasCode(error, 'shrink-no-room', 'resize-check-failed')) throw error;
    // The conversion is slower without scratch space, but it works.
    await shrinkPlainFilesystem(host, { size: roundDown(host.size - OVERHEAD_BYTES, 4096) }, operation);
  }
  const shrunk = examine(host);
  if (shrunk.shrinkTo !== undefined) throw new CofferError('shrink-no-room');
  return shrunk.used;
}

/**
 * Finishes an interrupted shrink, and describes the host's filesystem. Throws unless the filesystem may be encrypted.
 */
async function admitPlainHost(lock: LockedHost): Promise<PlainHost> {
  await finishPlainJournal(lock.host);
  const plain = examine(lock.host);
  await admitPlainFilesystem(lock, 'encrypt');
  return plain;
}

/**
 * Encrypts a plain partition or image in place. It first shrinks a filesystem that leaves no room for the headers.
 * Throws the errors of `examinePlainHost` and `checkNewCredentials`, 'shrink-no-room' and 'bad-sectors'.
 */
export async function encryptOn(
  source: HostSource,
  request: Omit<InPlaceRequest, 'path'>,
  caller: Operation,
): Promise<void> {
  const { cipher, credentials, entropy, expectedDisk, wipePasses = 0 } = request;
  using lock = await lockHost(source, { intent: 'encrypt', expectedDisk, updateTimestamps: true }, caller);
  const { host, operation } = lock;
  const derivation = { kdf: credentials.kdf ?? DEFAULT_KDF, pim: credentials.pim ?? 0 };
  await checkNewCredentials(credentials, derivation.kdf, host.path);
  await admitPlainHost(lock);
  await withSecret(await mixCredentials(credentials, host.path, operation), (password) =>
    withSecret(
      request.masterKeys ? copySecret(request.masterKeys) : randomSecret(keyBytes(cipher), entropy),
      async (masterKeys) => {
        const used = await makeRoom(lock);
        const signatures = await findSignatures({ ...plainDeviceOf(host), size: used });
        const record = { ...newRecord('encrypt', used, signatures), wipePasses, headSaved: true };
        const keys = { cipher, masterKeys, password, derivation, entropy, salt: randomSecret(SALT_BYTES, entropy) };
        const shape = { dataSize: host.size - OVERHEAD_BYTES, sectorSize: host.sectorSize };
        const progress = new ConversionProgress(host, keys, shape, shape.dataSize);
        await progress.during(operation, async () => {
          await fillWithNoise(host, { start: progress.tail, size: GROUP_BYTES });
          await progress.saveHeadCopy(host.read(HEAD_BYTES, 0));
          await progress.saveRecord(record);
          await progress.saveBoundary(shape.dataSize);
          await encryptAll(progress, record, keys, {}, operation);
        });
      },
    ),
  );
}

function progressOf(host: Host, opened: OpenedHeader, salt: Uint8Array): ConversionProgress {
  const { start, dataSize, encryptedSize, sectorSize } = opened.header;
  const boundary = start - GROUP_BYTES;
  const consistent = boundary >= 0 && boundary + encryptedSize === dataSize && dataSize + OVERHEAD_BYTES <= host.size;
  if (!consistent || boundary % UNIT_BYTES !== 0 || dataSize % UNIT_BYTES !== 0) {
    throw new CofferError('header-invalid');
  }
  return new ConversionProgress(host, { ...opened, salt }, { dataSize, sectorSize }, boundary);
}

async function continueFrom(
  volume: Volume,
  spare: OpenedHeader,
  request: Continuation,
): Promise<Direction | undefined> {
  const { host, operation } = volume;
  const progress = progressOf(host, spare, saltOf(spare.stored));
  return progress.during(operation, async () => {
    let record = progress.readRecord();
    if (!record) {
      if (!isUnfinished(spare.header)) return undefined;
      if (!request.direction) throw new CofferError('direction-unknown');
      record = newRecord(request.direction, progress.shape.dataSize);
      await progress.saveRecord(record);
    }
    if (record.direction === 'encrypt') await encryptAll(progress, record, spare, request, operation);
    else await decryptAll(progress, record, request, operation);
    return record.direction;
  });
}

/**
 * Finishes the volume's interrupted encryption or decryption, and returns its direction, or undefined if there is none.
 * Throws 'direction-unknown' if neither the volume nor the request gives the direction, 'header-invalid' and
 * 'bad-sectors'.
 */
export async function resumeConversionOf(volume: Volume, request: Continuation): Promise<Direction | undefined> {
  const { host, opened, operation } = volume;
  const isRecorded = !opened.header.legacy && (await isBeingConverted(host, opened));
  if (!isRecorded && !isUnfinished(opened.header)) return undefined;
  const spare = await openHeaderAt(volume, headerOffset('normal', 'backup', host.size), opened, operation.signal);
  const isConverting = spare !== undefined && (spare.header.flags & FLAG_IN_PLACE) !== 0;
  const direction =
    spare && (await withOpened(spare, () => (isConverting ? continueFrom(volume, spare, request) : undefined)));
  if (direction || isUnfinished(opened.header)) return direction;
  // A decryption was stopped before its first step. Erasing its record leaves the volume as it was.
  await fillWithNoise(host, { start: host.size - GROUP_BYTES + RECORD_OFFSET, size: UNIT_BYTES });
  await host.flush();
  return 'encrypt';
}

/**
 * Decrypts a volume in place, into a plain partition or image. A hidden volume inside it is lost. Throws
 * 'not-convertible', 'bad-sectors' and the errors of `openVolume`.
 */
export async function decryptOn(
  source: HostSource,
  request: Omit<DecryptRequest, 'path'>,
  caller: Operation,
): Promise<void> {
  const gate = { intent: 'decrypt', accept: requireOrdinary, updateTimestamps: true } as const;
  await using volume = await openVolume(source, request.credentials, gate, caller);
  const { host, opened, operation, area } = volume;
  const record = await volume.withDisk(async (disk) => {
    const device = blockDeviceOf(disk, opened.header.sectorSize);
    // The free space of a filesystem that was not closed may hold files.
    const { condition } = await inspectFilesystem(disk, 'quick', operation);
    return newRecord('decrypt', condition ? device.size : scratchStart(device), await findSignatures(device));
  });
  const progress = progressOf(host, opened, randomSecret(SALT_BYTES));
  await progress.during(operation, async () => {
    // Until the first step the volume can still be mounted and filled, so no scratch space is on record yet.
    await progress.saveRecord({ ...record, used: area.size });
    await progress.saveBoundary(0);
    await decryptAll(progress, record, {}, operation);
  });
}

/**
 * Describes the filesystem that `encryptInPlace` would encrypt at `path`, after finishing any interrupted shrink.
 * Throws 'nothing-to-encrypt', 'no-room-for-headers', 'size-too-small', and the errors of `lockHost` and
 * `admitPlainFilesystem`.
 */
export async function examinePlainHost(path: string, operation: Operation = {}): Promise<PlainHost> {
  using lock = await lockHost(path, { intent: 'encrypt' }, operation);
  return await admitPlainHost(lock);
}

/** As `encryptOn`, for the partition or image at `request.path`. */
export function encryptInPlace(request: InPlaceRequest, operation: Operation = {}): Promise<void> {
  return encryptOn(request.path, request, operation);
}

/** As `decryptOn`, for the volume at `request.path`. */
export function decryptInPlace(request: DecryptRequest, operation: Operation = {}): Promise<void> {
  return decryptOn(request.path, request, operation);
}
