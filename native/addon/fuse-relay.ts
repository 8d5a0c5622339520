import type { DiskHandle, ServiceHandle } from './disk';
import { bound } from './load';

interface RelayAddon {
  /**
   * Hands each FUSE request to `onRequest`, a write without its data. A write comes a second time, with an errno or 0,
   * once `storeWrite` has finished. Owns `fuseFd`.
   */
  relayFuse(disk: DiskHandle, fuseFd: number, onRequest: (request: Buffer, writeErrno?: number) => void): ServiceHandle;
  answerRequest(relay: ServiceHandle, reply: Uint8Array): void;
  /** `extents` are pairs of disk offset and size. The answer is cut, or padded with zeros, to `length`. */
  answerRead(relay: ServiceHandle, unique: bigint, extents: number[], length: number): void;
  storeWrite(relay: ServiceHandle, unique: bigint, extents: number[]): void;
  relayEnded(relay: ServiceHandle): Promise<void>;
}

export const { relayFuse, answerRequest, answerRead, storeWrite, relayEnded } = bound<RelayAddon>();
