import type { DiskHandle, ServiceHandle } from './disk';
import { bound } from './load';

/** As native/disk/fuse_relay.h describes them. */
export const RELAY_EVENTS = { request: 0, written: 1, turnToRead: 2 };
export const REQUEST_ROOM = 1024 * 1024 + 4096;

interface RelayAddon {
  /** Owns `fuseFd`. `errno` is that of a write. */
  relayFuse(
    disk: DiskHandle,
    fuseFd: number,
    onEvent: (event: number, request: Buffer, errno: number) => void,
  ): ServiceHandle;
  /** Waits a moment at most. Returns the request's size, or 0, which ends the turn. */
  nextRequest(relay: ServiceHandle, room: Uint8Array): number;
  endTurn(relay: ServiceHandle): void;
  answerRequest(relay: ServiceHandle, reply: Uint8Array): void;
  /** `extents` are pairs of disk offset and size. The answer is cut, or padded with zeros, to `length`. */
  answerRead(
    relay: ServiceHandle,
    inode: number,
    offset: number,
    unique: bigint,
    extents: number[],
    length: number,
  ): void;
  storeWrite(relay: ServiceHandle, unique: bigint, extents: number[]): void;
  forgetExtents(relay: ServiceHandle, inode: number): void;
  relayEnded(relay: ServiceHandle): Promise<void>;
}

export const { relayFuse, nextRequest, endTurn, answerRequest, answerRead, storeWrite, forgetExtents, relayEnded } =
  bound<RelayAddon>();
