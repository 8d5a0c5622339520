// Encrypting and decrypting a partition or disk image where it lies. Cancelling pauses; `resumeConversion` goes on.
import { resolve } from 'node:path';
import { openDisk } from '../../native/addon/disk';
import { release } from '../../native/addon/load';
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
  MIN_HOST_BYTES,
  OVERHEAD_BYTES,
  roundDown,
  roundUp,
  SALT_BYTES,
  UNIT_BYTES,
} from '../format/layout';
import { WIPE_PASSES_IN_PLACE } from '../format/wiping';
import { describeDevice } from '../os/devices';
import { isSparse, spaceOwed } from '../os/sparse';
import { checkNewCredentials } from '../volume/create';
import { blockDeviceOf, plainDeviceOf, withDisk } from '../volume/disk';
import { fillWithNoise } from '../volume/fill';
import { withHost, type Host } from '../volume/host';
import { mixCredentials } from '../volume/keyfiles';
import { checkDeviceIsFree, checkSizeRange } from '../volume/location';
import { randomSecret } from '../volume/random';
import { withUnlocked, type OpenedHeader } from '../volume/unlock';
import { decryptAll, scratchStart } from './decrypting';
import { encryptAll, STEP_BYTES } from './encrypting';
import { requireOrdinary } from './ordinary';
import { ConversionProgress, HEAD_BYTES, saltOf } from './progress';
import type { ConversionRecord, Direction, Signature } from './progress';
import { checkResizable, hasResizer, resizeFilesystem } from './resize';
import { findSignatures } from './signatures';

export interface InPlaceRequest {
  path: string;
  cipher: CipherName;
  credentials: Credentials;
  /** How often the plain data is overwritten with noise before its ciphertext is written. */
  wipePasses?: (typeof WIPE_PASSES_IN_PLACE)[number];
  /** Go on after `shrink-needed`. */
  shrink?: boolean;
  /** Those of a header that was made beforehand. New ones when absent. */
  masterKeys?: Uint8Array;
  entropy?: Uint8Array;
}

export interface ConversionRequest {
  path: string;
  credentials: Credentials;
  /** Needed only for a conversion that VeraCrypt began, which does not record it. */
  direction?: Direction;
}

export interface PlainHost {
  filesystem: FilesystemType;
  used: number;
  /** What the filesystem has to be shrunk to first. */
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
  if (!filesystem || !bytes || bytes > host.size || host.size % UNIT_BYTES !== 0)
    throw new CofferError('nothing-to-encrypt', { path: host.path });
  const dataSize = host.size - OVERHEAD_BYTES;
  const used = Math.max(roundUp(bytes, host.sectorSize), HEAD_BYTES);
  if (used <= dataSize) return { filesystem, used };
  if (!hasResizer(filesystem)) throw new CofferError('no-room-for-headers', { filesystem, size: OVERHEAD_BYTES });
  return { filesystem, used, shrinkTo: roundDown(dataSize - Math.min(STEP_BYTES, dataSize * SCRATCH_SHARE), 4096) };
}

async function makeRoom(host: Host, request: InPlaceRequest, operation: Operation): Promise<number> {
  const { filesystem, used, shrinkTo } = examine(host);
  if (shrinkTo === undefined) return used;
  if (!request.shrink) throw new CofferError('shrink-needed', { filesystem });
  const disk = openDisk(host.fd, null, { start: 0, size: host.size });
  try {
    await checkResizable(disk, filesystem, operation);
    operation.signal?.throwIfAborted();
    // A resizer changes nothing when it finds the files too many for the size. The scratch space can then be done without.
    await resizeFilesystem(disk, filesystem, shrinkTo, operation).catch((error: unknown) => {
      if (!hasCode(error, 'program-failed')) throw error;
      return resizeFilesystem(disk, filesystem, roundDown(host.size - OVERHEAD_BYTES, 4096), operation);
    });
  } finally {
    release(disk);
  }
  return makeRoom(host, { ...request, shrink: false }, operation);
}

/** The holes of a plain image are zeros that its filesystem may rely on, so they are encrypted like the rest. */
async function checkSpaceForHoles({ fd }: Host): Promise<void> {
  if (!isSparse(fd)) return;
  const { owed, free } = await spaceOwed(fd);
  if (owed > free) throw new CofferError('not-enough-space', { size: owed, free });
}

export async function encryptOn(host: Host, request: InPlaceRequest, operation: Operation): Promise<void> {
  const { cipher, credentials, entropy, wipePasses = 0 } = request;
  const derivation = { kdf: credentials.kdf ?? DEFAULT_KDF, pim: credentials.pim ?? 0 };
  await checkNewCredentials(credentials, derivation.kdf, host.path);
  await withSecret(await mixCredentials(credentials, host.path, operation), (password) =>
    withSecret(
      request.masterKeys ? copySecret(request.masterKeys) : randomSecret(keyBytes(cipher), entropy),
      async (masterKeys) => {
        await checkSpaceForHoles(host);
        const used = await makeRoom(host, request, operation);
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
          await encryptAll(progress, record, keys, operation);
        });
      },
    ),
  );
}

function progressOf(host: Host, opened: OpenedHeader, salt: Uint8Array): ConversionProgress {
  const { start, dataSize, encryptedSize, sectorSize } = opened.header;
  const boundary = start - GROUP_BYTES;
  const consistent = boundary >= 0 && boundary + encryptedSize === dataSize && dataSize + OVERHEAD_BYTES <= host.size;
  if (!consistent || boundary % UNIT_BYTES !== 0 || dataSize % UNIT_BYTES !== 0)
    throw new CofferError('header-invalid');
  return new ConversionProgress(host, { ...opened, salt }, { dataSize, sectorSize }, boundary);
}

export function resumeOn(host: Host, request: ConversionRequest, operation: Operation): Promise<Direction> {
  return withUnlocked(host, request.credentials, { backupHeader: 'only', kind: 'normal' }, operation, (opened) => {
    if ((opened.header.flags & FLAG_IN_PLACE) === 0) throw new CofferError('nothing-to-resume');
    const progress = progressOf(host, opened, saltOf(opened.stored));
    return progress.during(operation, async () => {
      let record = progress.readRecord();
      if (!record) {
        if (!isUnfinished(opened.header)) throw new CofferError('nothing-to-resume');
        if (!request.direction) throw new CofferError('direction-unknown');
        await progress.saveRecord((record = newRecord(request.direction, progress.shape.dataSize)));
      }
      if (record.direction === 'encrypt') await encryptAll(progress, record, opened, operation);
      else await decryptAll(progress, record, operation);
      return record.direction;
    });
  });
}

export function decryptOn(host: Host, request: ConversionRequest, operation: Operation): Promise<void> {
  return withUnlocked(host, request.credentials, {}, operation, async (opened) => {
    const area = requireOrdinary(opened, host);
    const record = await withDisk(host, opened, { ...area, readOnly: true }, async (disk) => {
      const device = blockDeviceOf(disk, opened.header.sectorSize);
      return newRecord('decrypt', scratchStart(device), await findSignatures(device));
    });
    const progress = progressOf(host, opened, randomSecret(SALT_BYTES));
    return progress.during(operation, async () => {
      // Until the first step the volume can still be mounted and filled, so no scratch space is on record yet.
      await progress.saveRecord({ ...record, used: area.size });
      await progress.saveBoundary(0);
      await decryptAll(progress, record, operation);
    });
  });
}

function withIdleHost<Result>(
  given: string,
  operation: Operation,
  use: (host: Host) => Promise<Result> | Result,
): Promise<Result> {
  const path = resolve(given);
  const device = describeDevice(path);
  if (device) checkDeviceIsFree(device);
  return withHost(path, { mode: 'write', updateTimestamps: true, alone: true }, operation, use);
}

/** Throws unless `encryptInPlace` could take it. */
export const examinePlainHost = (path: string, operation: Operation = {}): Promise<PlainHost> =>
  withIdleHost(path, operation, examine);

export const encryptInPlace = (request: InPlaceRequest, operation: Operation = {}): Promise<void> =>
  withIdleHost(request.path, operation, (host) => encryptOn(host, request, operation));

export const decryptInPlace = (request: ConversionRequest, operation: Operation = {}): Promise<void> =>
  withIdleHost(request.path, operation, (host) => decryptOn(host, request, operation));

export const resumeConversion = (request: ConversionRequest, operation: Operation = {}): Promise<Direction> =>
  withIdleHost(request.path, operation, (host) => resumeOn(host, request, operation));
