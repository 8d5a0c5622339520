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

/** The decrypted view of part of `host`, for as long as `use` runs. */
export async function withDisk<Result>(
  host: Host,
  { cipher, masterKeys }: { cipher: CipherName; masterKeys: Uint8Array },
  layout: DiskLayout,
  use: (disk: DiskHandle) => Promise<Result> | Result,
): Promise<Result> {
  let disk: DiskHandle | undefined;
  try {
    const xts = createXts(CIPHERS[cipher], masterKeys.subarray(0, keyBytes(cipher)));
    try {
      disk = openDisk(host.fd, xts, layout);
    } finally {
      release(xts);
    }
    return await use(disk);
  } catch (error) {
    throw fileError(cryptoError(error), host.path);
  } finally {
    if (disk) release(disk);
  }
}

/** The whole of a host that is not encrypted, for as long as `use` runs. */
export async function withPlainDisk<Result>(host: Host, use: (disk: DiskHandle) => Promise<Result>): Promise<Result> {
  const disk = openDisk(host.fd, null, { start: 0, size: host.size });
  try {
    return await use(disk);
  } finally {
    release(disk);
  }
}

/** The host's own bytes. */
export const plainDeviceOf = (host: Host): BlockDevice => ({
  size: host.size,
  sectorSize: host.sectorSize,
  readOnly: true,
  read: (into, offset) => into.set(host.read(into.length, offset)),
  write: host.write,
  flush() {},
});
