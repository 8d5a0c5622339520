// Decrypted disks and the services that export them. The host is the file or device that stores a disk. A hold is a
// request that waits for room on a full host. Failures are errors with an errno `code`.
import type { XtsHandle } from './crypto';
import { addon, bound, release, type Handle } from './load';

/** The decrypted view of part of a host. Free it with `release`. */
export type DiskHandle = Handle<'disk'>;
export type ServiceHandle = Handle<'service'>;

export interface DiskLayout {
  /** Where the data area lies in the host. */
  start: number;
  size: number;
  /** The XTS number of the first 512 bytes; start / 512 when absent. */
  firstUnit?: number;
  /** Bytes from here on are stored plain; all are encrypted when absent. */
  encryptedSize?: number;
  /** A hidden volume, in disk offsets. */
  protectedStart?: number;
  protectedSize?: number;
  /** The first 512 bytes are stored plain. */
  plainFirstUnit?: boolean;
  readOnly?: boolean;
  allowDiscard?: boolean;
}

export interface DiskState {
  size: number;
  readOnly: boolean;
  bytesRead: number;
  bytesWritten: number;
  damagePrevented: boolean;
  hostError?: string;
  /** Why a watched container takes no more writes: a hold was ended, or another program cut or rewrote the file. */
  stopped?: 'full' | 'cut' | 'rewritten';
}

interface DiskAddon {
  /**
   * Opens the decrypted view of the host at `fd`. Takes its own share of `fd` and of `xts`. With no cipher, the host is
   * served as it is. `watched` is for the regular file under a mounted volume: see native/disk/container.h.
   */
  openDisk(fd: number, xts: XtsHandle | null, layout: DiskLayout, watched?: boolean): DiskHandle;
  readDisk(disk: DiskHandle, into: Uint8Array, offset: number): void;
  /** Writes `from`, and in the same write as many zeros after it as `zeros` says. */
  writeDisk(disk: DiskHandle, from: Uint8Array, offset: number, zeros?: number): void;
  /** Flushes on the calling thread. Unlike `flushDisk`, it does not wait for a deleted container to be copied. */
  flushDiskSync(disk: DiskHandle): void;
  flushDisk(disk: DiskHandle): Promise<void>;
  zeroDisk(disk: DiskHandle, bytes: number, offset: number): Promise<void>;
  diskState(disk: DiskHandle): DiskState;
  /** Serves the disk as the only file of a FUSE mount. This and the two NBD services take over their descriptors. */
  serveDiskFile(disk: DiskHandle, fuseFd: number): ServiceHandle;
  serveNbd(disk: DiskHandle, listenerFd: number, sectorSize: number): ServiceHandle;
  serveNbdDevice(disk: DiskHandle, socketFd: number): ServiceHandle;
}

export const {
  openDisk,
  readDisk,
  writeDisk,
  flushDiskSync,
  flushDisk,
  zeroDisk,
  diskState,
  serveDiskFile,
  serveNbd,
  serveNbdDevice,
} = bound<DiskAddon>();

/** For a disk that was opened as `watched`. */
interface ContainerAddon {
  /** Looks for a cut or a rewrite, which `diskState` then shows. */
  inspectContainer(disk: DiskHandle): Promise<void>;
  /** Copies the container to the empty file at `fd`, and goes on there. A deleted container's flushes wait for this. */
  moveContainer(disk: DiskHandle, fd: number): Promise<void>;
  /**
   * Reports that no place could take the copy. Flushes that wait for the copy then count as holds, and can be ended.
   */
  noteMoveFailed(disk: DiskHandle): void;
  /** Takes its own share of a nameless file, and closes that when the host first has no room for a write. */
  setReserve(disk: DiskHandle, fd: number): void;
  /** Says that the kernel writes to the file too. */
  shareContainer(disk: DiskHandle): void;
  /** While holds are not allowed, as at first, a write that finds the host full is dropped with all later ones. */
  allowHolds(allowed: boolean): void;
  /** Makes a signal that already has a listener end all holds, even while the main thread is held. */
  endHoldsOnSignal(signal: number): void;
  isHolding(): boolean;
}

export const {
  inspectContainer,
  moveContainer,
  noteMoveFailed,
  setReserve,
  shareContainer,
  allowHolds,
  endHoldsOnSignal,
  isHolding,
} = bound<ContainerAddon>();

/** The name of the one file that `serveDiskFile` shows. */
export const DISK_FILE_NAME = 'coffer-volume';

/** Stops an NBD or FUSE service, waits for it to end, and frees its handle. */
export async function stopService(service: ServiceHandle): Promise<void> {
  await addon<{ stopService(service: ServiceHandle): Promise<void> }>().stopService(service);
  release(service);
}
