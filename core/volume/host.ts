// The file or device that holds a volume.
import {
  closeSync,
  constants,
  fdatasync,
  fstatSync,
  openSync,
  read,
  readSync,
  statSync,
  write,
  writeSync,
} from 'node:fs';
import type { BigIntStats } from 'node:fs';
import { promisify } from 'node:util';
import { deviceGeometry } from '../../native/addon/system';
import { CofferError, errnoOf, fileError, hasCode, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { UNIT_BYTES } from '../format/layout';
import { askHelper } from '../os/elevation';
import { deviceNumber } from '../os/kernel';

/**
 * An open file or device that holds a volume. Its methods throw errors as `fileError` translates them. Header tools do
 * all their I/O through this, so that a test can record the writes and simulate a power cut.
 */
export interface Host {
  readonly path: string;
  readonly fd: number;
  readonly size: number;
  readonly sectorSize: number;
  readonly isDevice: boolean;
  /** Bytes past the end read as zeros. */
  read(length: number, offset: number): Buffer;
  write(bytes: Uint8Array, offset: number): void;
  /** `readInto` and `writeFrom` are for bulk data. They work off this thread, and transfer all of `bytes` or throw. */
  readInto(bytes: Uint8Array, offset: number): Promise<void>;
  writeFrom(bytes: Uint8Array, offset: number): Promise<void>;
  /** Resolves once every earlier write is on stable storage. */
  flush(): Promise<void>;
}

/** As much of a host as finding its header takes. */
export type ReadableHost = Pick<Host, 'path' | 'size' | 'read'>;

/** Returns a text that identifies a file or block device, and stays the same through links and renames. */
export const identityOf = (status: BigIntStats): string =>
  status.isBlockDevice() ? deviceNumber(status.rdev) : `${status.dev}/${status.ino}`;

/** Wraps an open container file or device as a `Host`. `path` names it in errors. */
export function hostOn(fd: number, path: string): Host {
  const isDevice = fstatSync(fd).isBlockDevice();
  const guarded = <Result>(transfer: () => Result): Result => {
    try {
      return transfer();
    } catch (error) {
      throw fileError(error, path);
    }
  };
  const transferAll = async (bytes: Uint8Array, transfer: (at: number) => Promise<number>): Promise<void> => {
    for (let done = 0; done < bytes.length;) {
      const moved = await withFileErrors(path, () => transfer(done));
      if (moved === 0) throw new CofferError('io-error', { path, reason: 'EOF' });
      done += moved;
    }
  };
  return {
    path,
    fd,
    isDevice,
    sectorSize: isDevice ? deviceGeometry(fd).sectorSize : UNIT_BYTES,
    get size() {
      return isDevice ? deviceGeometry(fd).size : fstatSync(fd).size;
    },
    read: (length, offset) =>
      guarded(() => {
        const bytes = Buffer.alloc(length);
        for (let done = 0, last = -1; last !== 0 && done < length; done += last) {
          last = readSync(fd, bytes, done, length - done, offset + done);
        }
        return bytes;
      }),
    write: (bytes, offset) =>
      guarded(() => {
        for (let done = 0; done < bytes.length;) done += writeSync(fd, bytes, done, bytes.length - done, offset + done);
      }),
    readInto: (bytes, offset) =>
      transferAll(
        bytes,
        async (at) => (await promisify(read)(fd, bytes, at, bytes.length - at, offset + at)).bytesRead,
      ),
    writeFrom: (bytes, offset) =>
      transferAll(
        bytes,
        async (at) => (await promisify(write)(fd, bytes, at, bytes.length - at, offset + at)).bytesWritten,
      ),
    flush: () => withFileErrors(path, () => promisify(fdatasync)(fd)),
  };
}

/** Reads from the host, or returns undefined if that fails with 'io-error'. Other errors are thrown. */
export function readIfPossible(host: ReadableHost, length: number, offset: number): Buffer | undefined {
  try {
    return host.read(length, offset);
  } catch (error) {
    if (hasCode(error, 'io-error')) return undefined;
    throw error;
  }
}

/** Returns the status of a regular file or block device. Throws 'is-directory', 'not-a-file' or the system's error. */
export function statHost(path: string): BigIntStats {
  const status = statSync(path, { bigint: true });
  if (status.isBlockDevice() || status.isFile()) return status;
  throw new CofferError(status.isDirectory() ? 'is-directory' : 'not-a-file', { path });
}

async function openDescriptor(path: string, writable: boolean, operation: Operation, shared: boolean): Promise<number> {
  const isDevice = statHost(path).isBlockDevice();
  // O_EXCL makes the kernel refuse a device that is mounted or otherwise claimed.
  const flags = writable ? constants.O_RDWR | (isDevice && !shared ? constants.O_EXCL : 0) : constants.O_RDONLY;
  try {
    return openSync(path, flags);
  } catch (error) {
    if (!isDevice || errnoOf(error) !== 'EACCES') throw error;
    if (process.getuid?.() === 0) throw new CofferError('write-protected', { path });
    return (await askHelper(operation, ['open-device', path, Number(writable)])).fds[0];
  }
}

/**
 * Opens a host with no lock and none of the gate's checks, through the privileged helper if need be. Only the gate
 * (gate/host.ts) may open one for writing. With `shared`, a device that is claimed opens too, but not through the helper.
 * Throws the errors of `statHost`, `fileError` and `askHelper`.
 */
export function openHostFile(path: string, writable: boolean, operation: Operation, shared = false): Promise<Host> {
  return withFileErrors(path, async () => hostOn(await openDescriptor(path, writable, operation, shared), path));
}

/**
 * Opens a file or device read-only and without a lock, runs `use` on it and closes it. This suits a header backup or a
 * disk's first sector. Throws as `openHostFile` does.
 */
export async function peekAt<Result>(
  path: string,
  operation: Operation,
  use: (host: Host) => Promise<Result> | Result,
): Promise<Result> {
  const host = await openHostFile(path, false, operation);
  try {
    return await use(host);
  } finally {
    closeSync(host.fd);
  }
}
