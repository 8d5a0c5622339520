import { bound } from './load';

interface SystemAddon {
  /** `packets` keeps message boundaries. */
  socketPair(packets: boolean): [number, number];
  /** The socket's file is for this user alone. */
  listenUnix(path: string, packets: boolean): number;
  connectUnix(path: string, packets: boolean): number;
  /** Ends a pending `receiveMessage`, and tells the peer. */
  shutdownSocket(socket: number): void;
  sendMessage(socket: number, bytes: Uint8Array, fds: number[]): void;
  /** A length of 0 means that the peer has gone. */
  receiveMessage(socket: number, into: Uint8Array): Promise<{ length: number; fds: number[] }>;
  /** flock. False if someone else holds it. */
  tryLock(fd: number, exclusive: boolean): boolean;
  syncFilesystem(path: string): Promise<void>;
  /** In nanoseconds, which node:fs would round. False if the file is not this user's. */
  setFileTimes(fd: number, accessed: bigint, modified: bigint): boolean;
  deviceGeometry(fd: number): { size: number; sectorSize: number; readOnly: boolean };
  /** No core dump, and no debugger but root's. */
  shieldProcess(): void;
  /** Marks every descriptor close-on-exec, which Chromium and some parents do not. */
  keepDescriptorsFromChildren(): void;
  markAsDiskServer(): void;
  /** What the helper would say to these filesystem options and this open directory. */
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
