// System calls that Node lacks. Failures are errors with an errno `code`.
import { bound } from './load';

interface SystemAddon {
  /** Makes two connected Unix sockets. With `packets`, they keep message boundaries. */
  socketPair(packets: boolean): [number, number];
  /** Listens on a new Unix socket that only this user can open, and returns its descriptor. */
  listenUnix(path: string, packets: boolean): number;
  connectUnix(path: string, packets: boolean): number;
  /** Ends a pending `receiveMessage`, and tells the peer. */
  shutdownSocket(socket: number): void;
  sendMessage(socket: number, bytes: Uint8Array, fds: number[]): void;
  /** Waits for one message and the descriptors sent with it. A length of 0 means that the peer has gone. */
  receiveMessage(socket: number, into: Uint8Array): Promise<{ length: number; fds: number[] }>;
  /** Takes an flock without waiting. Returns false only if someone else holds a conflicting lock. */
  tryLock(fd: number, exclusive: boolean): boolean;
  syncFilesystem(path: string): Promise<void>;
  /** Sets a file's times in nanoseconds, which node:fs would round. Returns false if that is not permitted or fails. */
  setFileTimes(fd: number, accessed: bigint, modified: bigint): boolean;
  deviceGeometry(fd: number): { size: number; sectorSize: number; readOnly: boolean };
  /** Stops this process from dumping core, and keeps out every debugger but root's. */
  shieldProcess(): void;
  /** Marks every descriptor close-on-exec, which Chromium and some parents do not. */
  keepDescriptorsFromChildren(): void;
  /** Marks this process as an I/O flusher, so it never waits for memory that only its own writes free. Needs root. */
  markAsDiskServer(): void;
  /** Checks mount options and an open directory by the root helper's rules. Returns the refusal, if there is one. */
  mountRefusal(options: string, directory?: number, searchPath?: string): { code: string; detail: string } | undefined;
}

export const {
  socketPair,
  listenUnix,
  connectUnix,
  shutdownSocket,
  sendMessage,
  receiveMessage,
  tryLock,
  syncFilesystem,
  setFileTimes,
  deviceGeometry,
  shieldProcess,
  keepDescriptorsFromChildren,
  markAsDiskServer,
  mountRefusal,
} = bound<SystemAddon>();
