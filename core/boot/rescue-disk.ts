// Making a Rescue Disk, as a file or on a stick, and checking one.
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, fchownSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { MIB, writeZeros } from '../filesystem/bytes';
import { actingUser } from '../os/accounts';
import { describeDevice } from '../os/devices';
import { checkReplaceable, withNewFile } from '../os/new-file';
import { tryProgram } from '../os/programs';
import { describeContents } from '../volume/create';
import { withHost } from '../volume/host';
import { checkDeviceIsFree, checkSizeRange } from '../volume/location';
import { atStage, requireSystemRights } from './access';
import { replaceFile } from './files';
import { readDevice } from './partitions';
import { RESCUE_NOTE, UNFINISHED_FILE } from './record';
import { buildImage, requireImageTools } from './rescue-image';

export interface RescueRequest {
  /** A file, or a whole stick. */
  path: string;
  /** Go on after `file-exists` or `device-not-confirmed`. */
  overwrite?: boolean;
}

interface RescueNote {
  bytes: number;
  sha256: string;
  kernel: string;
}

/** Throws unless a Rescue Disk could be made there. */
export async function checkRescueTarget({ path, overwrite }: RescueRequest): Promise<void> {
  requireSystemRights();
  requireImageTools(existsSync('/sys/firmware/efi'));
  const device = describeDevice(path);
  if (!device) return void (await withFileErrors(path, () => checkReplaceable(path, overwrite)));
  checkDeviceIsFree({ ...device, hasPartitions: false });
  if (device.parent) throw new CofferError('rescue-disk-partition', { path, disk: device.parent });
  if (overwrite) return;
  throw new CofferError('device-not-confirmed', {
    path,
    ...(await readDevice(path, (host) => describeContents(host, device))),
  });
}

async function store(image: Buffer, { path, overwrite }: RescueRequest, operation: Operation): Promise<void> {
  if (!describeDevice(path)) {
    return withNewFile(resolve(path), overwrite, async (fd) => {
      writeFileSync(fd, image);
      // FAT has no owners.
      await withFileErrors(path, () => fchownSync(fd, actingUser().uid, actingUser().gid)).catch(() => {});
    });
  }
  await withHost(path, { mode: 'write' }, operation, async (stick) => {
    checkSizeRange(stick.size, image.length + MIB);
    // Firmware would restore an earlier GPT from the stick's end.
    writeZeros(stick, stick.size - MIB, MIB);
    await stick.writeFrom(image, 0);
    await stick.flush();
  });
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

/** What has been written is read back. */
export const createRescueDisk = (request: RescueRequest, operation: Operation = {}): Promise<void> =>
  atStage(['making-room', 'pretest', 'encrypted'], async (record) => {
    if (existsSync(UNFINISHED_FILE)) throw new CofferError('system-other-stage');
    await checkRescueTarget(request);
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

/** `path` is the image, or the disk that it was written to. Only the latest one passes. */
export const verifyRescueDisk = (path: string): Promise<void> =>
  atStage(['making-room', 'pretest', 'encrypted', 'decrypting'], async () => {
    if (!existsSync(RESCUE_NOTE)) throw new CofferError('rescue-disk-outdated', { path });
    await verify(path, JSON.parse(readFileSync(RESCUE_NOTE, 'utf8')) as RescueNote);
  });
