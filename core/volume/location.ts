// Whether a new volume fits where it is wanted.
import { accessSync, closeSync, constants, existsSync, openSync, statfsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { CofferError, fileError } from '../base/errors';
import { MAX_HOST_BYTES, MIN_HOST_BYTES, roundDown, UNIT_BYTES } from '../format/layout';
import { describeDevice, diskIdentity, type HostDevice } from '../os/devices';
import { canAccess } from '../os/programs';
import { isSparse } from '../os/sparse';
import type { Fill } from './fill';
import { statHost } from './host';

/** What the wizard needs to know about the place chosen for a new volume. */
export interface Location {
  exists: boolean;
  /** Which disk is there now, for `expectedDisk`. */
  disk: string;
  device?: HostDevice;
  /** Free bytes on the disk that would hold the container; a device's own size. */
  free: number;
  /** What `size: 'max'` would give. */
  maxSize: number;
  /** Set on a FAT32 host: a container must stay below it. */
  fileLimit?: number;
  /** Whether the existing container is sparse, and so takes its space only as it is written. */
  sparse?: boolean;
}

const MIB = 1024 * 1024;
const MSDOS_SUPER_MAGIC = 0x4d44;
const FAT_FILE_LIMIT = 4096 * MIB;

/** How much free space 'max' leaves, for the filesystem's own records of a large file and for other programs. */
const slackFor = (free: number): number => Math.min(Math.max(Math.floor(free / 100), MIB), 1024 * MIB);

/**
 * Describes the place where a volume is to be made, which is a file or a device. Throws 'is-directory', 'not-a-file',
 * and the errors of `fileError` if the folder is missing or cannot be written.
 */
export function inspectLocation(given: string): Location {
  const path = resolve(given);
  const device = describeDevice(path);
  const disk = diskIdentity(path);
  if (device) return { exists: true, disk, device, free: device.size, maxSize: device.size };
  let status;
  try {
    if (existsSync(path)) statHost(path);
    status = statfsSync(dirname(path));
    if (!existsSync(path)) accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw fileError(error, dirname(path));
  }
  const free = status.bavail * status.bsize;
  const fileLimit = status.type === MSDOS_SUPER_MAGIC ? FAT_FILE_LIMIT : undefined;
  const largest = Math.min(free - slackFor(free), (fileLimit ?? Infinity) - 1, MAX_HOST_BYTES);
  const maxSize = roundDown(Math.max(largest, 0), UNIT_BYTES);
  return { exists: existsSync(path), disk, free, maxSize, fileLimit, sparse: isSparseFile(path) };
}

function isSparseFile(path: string): boolean | undefined {
  if (!canAccess(path, constants.R_OK)) return undefined;
  const fd = openSync(path, 'r');
  try {
    return isSparse(fd);
  } finally {
    closeSync(fd);
  }
}

/** Throws 'size-too-small' or 'size-too-large' unless a volume can have this size. */
export function checkSizeRange(size: number, minimum: number): void {
  if (!(size >= minimum)) throw new CofferError('size-too-small', { size, minimum });
  if (size > MAX_HOST_BYTES) throw new CofferError('size-too-large', { size, maximum: MAX_HOST_BYTES });
}

/**
 * Checks that a container of this size can be made at `path`. Throws 'size-too-small', 'size-too-large',
 * 'host-file-limit' or 'not-enough-space', each with the size and the limit.
 */
export function checkNewSize(
  path: string,
  size: number,
  { fill, skipSpaceCheck }: { fill?: Fill; skipSpaceCheck?: boolean } = {},
): void {
  checkSizeRange(size, MIN_HOST_BYTES);
  const { free, fileLimit } = inspectLocation(path);
  if (fileLimit && size >= fileLimit) throw new CofferError('host-file-limit', { size, limit: fileLimit });
  if (size > free && fill !== 'dynamic' && !skipSpaceCheck) throw new CofferError('not-enough-space', { size, free });
}

/**
 * Throws 'disk-changed' unless `path` is still on the disk that the user chose. When a stick goes, its folder may stay
 * behind on the system disk, and its device's name goes to the next one that is plugged in.
 */
export function requireSameDisk(path: string, expectedDisk: string | undefined): void {
  if (expectedDisk !== undefined && diskIdentity(path) !== expectedDisk) {
    throw new CofferError('disk-changed', { path });
  }
}
