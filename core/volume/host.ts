// The file or device that holds a volume.
import {
  closeSync,
  constants,
  fdatasync,
  fstatSync,
  openSync,
  read,
  readSync,
  realpathSync,
  statSync,
  write,
  writeSync,
} from 'node:fs';
import type { BigIntStats } from 'node:fs';
import { promisify } from 'node:util';
import { isOpenElsewhere } from '../../native/addon/files';
import { deviceGeometry, setFileTimes, tryLock } from '../../native/addon/system';
import { CofferError, errnoOf, fileError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { waitUntil } from '../base/wait';
import { UNIT_BYTES } from '../format/layout';
import { askHelper } from '../os/elevation';
import { findOtherOpeners } from '../os/holders';
import { backsLoopDevice, deviceNumber } from '../os/kernel';
import { refuseIfMounted } from '../slots/list';

/** Header tools do all their I/O through this, so a test can record it and cut the power. */
export interface Host {
  readonly path: string;
  readonly fd: number;
  readonly size: number;
  readonly sectorSize: number;
  readonly isDevice: boolean;
  /** Bytes past the end read as zeros. */
  read(length: number, offset: number): Buffer;
  write(bytes: Uint8Array, offset: number): void;
  /** For bulk data: off this thread, and all of it. */
  readInto(bytes: Uint8Array, offset: number): Promise<void>;
  writeFrom(bytes: Uint8Array, offset: number): Promise<void>;
  /** Resolves once every earlier write is on stable storage. */
  flush(): Promise<void>;
}

export interface HostAccess {
  /** 'peek' reads without a lock, so it works on a mounted volume too. */
  mode: 'peek' | 'read' | 'write';
  /** Go on although another program has it locked. */
  force?: boolean;
  /** Let writes show in the file's modification time. */
  updateTimestamps?: boolean;
  /** Refuse a host that any other program has open, with a lock or without. */
  alone?: boolean;
}

/** The same through links and renames. */
export const identityOf = (status: BigIntStats): string =>
  status.isBlockDevice() ? deviceNumber(status.rdev) : `${status.dev}/${status.ino}`;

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

async function openDescriptor(
  path: string,
  isDevice: boolean,
  writable: boolean,
  operation: Operation,
): Promise<number> {
  // O_EXCL makes the kernel refuse a device that is mounted or otherwise claimed.
  const flags = writable ? constants.O_RDWR | (isDevice ? constants.O_EXCL : 0) : constants.O_RDONLY;
  try {
    return openSync(path, flags);
  } catch (error) {
    if (!isDevice || errnoOf(error) !== 'EACCES') throw error;
    if (process.getuid?.() === 0) throw new CofferError('write-protected', { path });
    return (await askHelper(operation, ['open-device', path, Number(writable)])).fds[0];
  }
}

function statHost(path: string): BigIntStats {
  const status = statSync(path, { bigint: true });
  if (status.isBlockDevice() || status.isFile()) return status;
  throw new CofferError(status.isDirectory() ? 'is-directory' : 'not-a-file', { path });
}

async function statIdleHost(path: string): Promise<BigIntStats> {
  const status = statHost(path);
  await refuseIfMounted(identityOf(status), path);
  return status;
}

/** Says what can be said before asking for a password: that it is missing, a folder, or mounted already. */
export const checkIdleHost = async (path: string): Promise<void> =>
  void (await withFileErrors(path, () => statIdleHost(path)));

/** The caller closes `fd`. The lock goes with the descriptor, to whichever process holds it last. */
export function openHost(path: string, { mode, force, alone }: HostAccess, operation: Operation): Promise<Host> {
  return withFileErrors(path, async () => {
    const isDevice = (mode === 'peek' ? statHost(path) : await statIdleHost(path)).isBlockDevice();
    if (mode === 'write' && !force && backsLoopDevice(realpathSync(path)))
      throw new CofferError('host-in-use', { path });
    const fd = await openDescriptor(path, isDevice, mode === 'write', operation);
    try {
      if (mode === 'write' && isDevice && deviceGeometry(fd).readOnly) {
        throw new CofferError('write-protected', { path });
      }
      if (mode !== 'peek' && !(await lockHost(fd, isDevice, mode === 'write')) && !force) {
        throw new CofferError('host-in-use', { path });
      }
      if (alone) await refuseOtherOpeners(fd, path);
      return hostOn(fd, path);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  });
}

/** udev and file indexers open a host for a moment after it has changed. */
async function refuseOtherOpeners(fd: number, path: string): Promise<void> {
  let programs: string[] = [];
  const isAlone = (): boolean => (programs = findOtherOpeners(realpathSync(path))).length === 0 && !isOpenElsewhere(fd);
  if (await waitUntil(isAlone, 1000)) return;
  throw programs.length > 0
    ? new CofferError('host-open', { path, programs: programs.join(', ') })
    : new CofferError('host-in-use', { path });
}

// udev locks a device for a moment whenever someone has written to it.
const lockHost = (fd: number, isDevice: boolean, exclusive: boolean): Promise<boolean> =>
  waitUntil(() => tryLock(fd, exclusive), isDevice ? 2000 : 0);

export async function withHost<Result>(
  path: string,
  access: HostAccess,
  operation: Operation,
  use: (host: Host) => Promise<Result> | Result,
): Promise<Result> {
  const host = await openHost(path, access, operation);
  const { atimeNs, mtimeNs } = fstatSync(host.fd, { bigint: true });
  try {
    return await use(host);
  } finally {
    if (access.mode === 'write' && !host.isDevice && !access.updateTimestamps) setFileTimes(host.fd, atimeNs, mtimeNs);
    closeSync(host.fd);
  }
}
