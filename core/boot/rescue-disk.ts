// Making a Rescue Disk, as a file or on a stick, and checking one.
import { createHash } from 'node:crypto';
import {
  closeSync,
  createReadStream,
  existsSync,
  fchownSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { release } from 'node:os';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import * as z from 'zod/mini';
import { logFailure } from '../base/debug-log';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { MIB, writeZeros } from '../filesystem/bytes';
import { actingUser } from '../os/accounts';
import { describeDevice } from '../os/devices';
import { checkNewFile, withNewFile, type NewFileRules } from '../os/new-file';
import { tryProgram } from '../os/programs';
import { describeContents } from '../volume/create';
import { checkHost, lockHost } from '../volume/gate';
import { hostOn } from '../volume/host';
import { checkSizeRange } from '../volume/location';
import { withRecordAtStage, requireSystemRights } from './access';
import { replaceFile } from './files';
import { readDevice } from './partitions';
import { RESCUE_NOTE, UNFINISHED_FILE } from './record';
import { buildImage, requireImageTools } from './rescue-image';
import { validate } from './validation';

export interface RescueRequest {
  /** A file, or a whole stick. */
  path: string;
  /** Go on after `file-exists` or `device-not-confirmed`. */
  overwrite?: boolean;
}

/** What is remembered of the latest Rescue Disk, so that it can be verified. */
interface RescueNote {
  bytes: number;
  sha256: string;
  kernel: string;
}

function readRescueNote(): RescueNote {
  const schema = z.object({ bytes: z.int(), sha256: z.string(), kernel: z.string() });
  return validate(schema, JSON.parse(readFileSync(RESCUE_NOTE, 'utf8')), RESCUE_NOTE);
}

const ISO_MAGIC = { text: 'CD001', offset: 32_769 };

/** An earlier Rescue Disk is an ISO 9660 image. */
const isDiscImage: NewFileRules['isSameKind'] = (path) => {
  const fd = openSync(path, 'r');
  try {
    return hostOn(fd, path).read(ISO_MAGIC.text.length, ISO_MAGIC.offset).toString('latin1') === ISO_MAGIC.text;
  } finally {
    closeSync(fd);
  }
};

/**
 * Throws unless a Rescue Disk could be made there: 'file-exists' or 'device-not-confirmed' without `overwrite`,
 * 'rescue-disk-partition' for a partition, 'program-missing', and as `requireSystemRights` and `checkHost` do.
 */
export async function checkRescueTarget({ path, overwrite }: RescueRequest, operation: Operation = {}): Promise<void> {
  requireSystemRights();
  requireImageTools(existsSync('/sys/firmware/efi'));
  const device = describeDevice(path);
  if (!device) {
    await withFileErrors(path, () => checkNewFile(path, { overwrite, isSameKind: isDiscImage }, operation));
    return;
  }
  await checkHost(path, { intent: 'write-rescue-disk' });
  if (device.parent) throw new CofferError('rescue-disk-partition', { path, disk: device.parent });
  if (overwrite) return;
  throw new CofferError('device-not-confirmed', {
    path,
    ...(await readDevice(path, (host) => describeContents(host, device))),
  });
}

async function writeToStick(image: Buffer, path: string, operation: Operation): Promise<void> {
  using lock = await lockHost(path, { intent: 'write-rescue-disk' }, operation);
  const stick = lock.host;
  checkSizeRange(stick.size, image.length + MIB);
  // Firmware would restore an earlier GPT from the stick's end.
  writeZeros(stick, stick.size - MIB, MIB);
  await stick.writeFrom(image, 0);
  await stick.flush();
}

async function store(image: Buffer, { path, overwrite }: RescueRequest, operation: Operation): Promise<void> {
  if (!describeDevice(path)) {
    await withNewFile(resolve(path), { overwrite, isSameKind: isDiscImage }, operation, async (fd) => {
      writeFileSync(fd, image);
      // This fails on FAT, which has no owners.
      await withFileErrors(path, () => fchownSync(fd, actingUser().uid, actingUser().gid)).catch(
        logFailure('giving the Rescue Disk to its user'),
      );
    });
    return;
  }
  await writeToStick(image, path, operation);
  await tryProgram('udevadm', ['settle']);
}

async function sha256Of(path: string, bytes: number): Promise<string> {
  const hash = createHash('sha256');
  await withFileErrors(path, () => pipeline(createReadStream(path, { end: bytes - 1 }), hash));
  return hash.digest('hex');
}

async function verify(path: string, { bytes, sha256, kernel }: RescueNote): Promise<void> {
  const isCurrent = existsSync(`/lib/modules/${kernel}/kernel`) && (await sha256Of(path, bytes)) === sha256;
  if (!isCurrent) throw new CofferError('rescue-disk-outdated', { path });
}

/**
 * Builds a Rescue Disk, writes it to a file or a whole stick, and reads it back. Throws 'rescue-disk-outdated' if it
 * reads back differently, and as `checkRescueTarget` and `withRecordAtStage` do.
 */
export const createRescueDisk = (request: RescueRequest, operation: Operation = {}): Promise<void> =>
  withRecordAtStage(['making-room', 'pretest', 'encrypted'], async (record) => {
    if (existsSync(UNFINISHED_FILE) || record.waiting) throw new CofferError('system-other-stage');
    await checkRescueTarget(request, operation);
    operation.onProgress?.({ phase: 'rescue-disk' });
    // In memory, so that the headers stay behind on no disk.
    const folder = mkdtempSync('/dev/shm/coffer-rescue-');
    const image = await buildImage(folder, record, operation)
      .then((path) => readFileSync(path))
      .finally(() => rmSync(folder, { recursive: true, force: true }));
    const note = { bytes: image.length, sha256: createHash('sha256').update(image).digest('hex'), kernel: release() };
    await store(image, request, operation);
    await verify(request.path, note);
    replaceFile(RESCUE_NOTE, JSON.stringify(note));
  });

/**
 * Throws 'rescue-disk-outdated' unless the image or disk at `path` is the latest Rescue Disk, and its kernel's modules
 * are still installed. Also throws as `withRecordAtStage` does.
 */
export const verifyRescueDisk = (path: string): Promise<void> =>
  withRecordAtStage(['making-room', 'pretest', 'encrypted', 'decrypting'], async () => {
    if (!existsSync(RESCUE_NOTE)) throw new CofferError('rescue-disk-outdated', { path });
    await verify(path, readRescueNote());
  });
