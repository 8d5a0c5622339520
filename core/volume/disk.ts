// Views of a host (the file or device that holds a volume) as a disk, either decrypted or plain.
import { createXts } from '../../native/addon/crypto';
import { diskState, flushDiskSync, openDisk, readDisk, writeDisk } from '../../native/addon/disk';
import type { DiskHandle, DiskLayout } from '../../native/addon/disk';
import { release } from '../../native/addon/load';
import { cryptoError } from '../base/crypto-errors';
import { fileError } from '../base/errors';
import type { BlockDevice } from '../filesystem/block-device';
import { CIPHERS, keyBytes, type CipherName } from '../format/ciphers';
import type { Host } from './host';

/** A view of a decrypted disk for Coffer's own filesystem code. Its methods block, and throw the system's errors. */
export function blockDeviceOf(disk: DiskHandle, sectorSize = 512): BlockDevice {
  const { size, readOnly } = diskState(disk);
  return {
    size,
    sectorSize,
    readOnly,
    read: (into, offset) => readDisk(disk, into, offset),
    write: (from, offset) => writeDisk(disk, from, offset),
    flush: () => flushDiskSync(disk),
  };
}

export interface VolumeKeys {
  cipher: CipherName;
  masterKeys: Uint8Array;
}

/** Opens a decrypted view of the part of `host` that `layout` gives. The caller releases it. */
export function openDecryptedDisk(host: Host, { cipher, masterKeys }: VolumeKeys, layout: DiskLayout): DiskHandle {
  const xts = createXts(CIPHERS[cipher], masterKeys.subarray(0, keyBytes(cipher)));
  try {
    return openDisk(host.fd, xts, layout);
  } finally {
    release(xts);
  }
}

/**
 * Runs `use` with a decrypted view of the part of `host` that `layout` gives, and closes the view afterwards. The
 * system's errors are thrown as `fileError` and `cryptoError` translate them.
 */
export async function withDisk<Result>(
  host: Host,
  keys: VolumeKeys,
  layout: DiskLayout,
  use: (disk: DiskHandle) => Promise<Result> | Result,
): Promise<Result> {
  let disk: DiskHandle | undefined;
  try {
    disk = openDecryptedDisk(host, keys, layout);
    return await use(disk);
  } catch (error) {
    throw fileError(cryptoError(error), host.path);
  } finally {
    if (disk) release(disk);
  }
}

/** Runs `use` with the whole of an unencrypted host as a disk, and closes the disk afterwards. */
export async function withPlainDisk<Result>(host: Host, use: (disk: DiskHandle) => Promise<Result>): Promise<Result> {
  const disk = openDisk(host.fd, null, { start: 0, size: host.size });
  try {
    return await use(disk);
  } finally {
    release(disk);
  }
}

/** Returns a block device that reads the host's raw bytes, without decrypting them. */
export const plainDeviceOf = (host: Host): BlockDevice => ({
  size: host.size,
  sectorSize: host.sectorSize,
  readOnly: true,
  read: (into, offset) => into.set(host.read(into.length, offset)),
  write: host.write,
  flush() {},
});
