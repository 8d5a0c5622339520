// The relay passes FUSE requests to a driver in JavaScript, and moves bulk data on its own threads. During a "turn",
// the driver reads requests itself with `nextRequest`. See native/disk/fuse_relay.h.
import type { DiskHandle, ServiceHandle } from './disk';
import { bound } from './load';

/** The events that `onEvent` receives, numbered like FuseRelay::Event. */
export const RELAY_EVENTS = { request: 0, written: 1, turnToRead: 2 };
export const REQUEST_ROOM = 1024 * 1024 + 4096;

interface RelayAddon {
  /** Starts a relay, which takes over `fuseFd`. For a `written` event, `errno` is the write's error or 0. */
  relayFuse(
    disk: DiskHandle,
    fuseFd: number,
    onEvent: (event: number, request: Buffer, errno: number) => void,
  ): ServiceHandle;
  /** Reads the next request into `room` and returns its size. If none comes soon, it ends the turn and returns 0. */
  nextRequest(relay: ServiceHandle, room: Uint8Array): number;
  endTurn(relay: ServiceHandle): void;
  answerRequest(relay: ServiceHandle, reply: Uint8Array): void;
  /**
   * Has the relay answer a read from the disk. `extents` are pairs of disk offset and size. The answer is cut, or
   * padded with zeros, to `length`.
   */
  answerRead(
    relay: ServiceHandle,
    inode: number,
    offset: number,
    unique: bigint,
    extents: number[],
    length: number,
  ): void;
  /** Has the relay store the data of a large write in `extents`. A `written` event follows. */
  storeWrite(relay: ServiceHandle, unique: bigint, extents: number[]): void;
  /** Drops the extents that the relay remembers from the last read of this file. */
  forgetExtents(relay: ServiceHandle, inode: number): void;
  /** Resolves once the filesystem has been unmounted or the relay has been stopped. */
  relayEnded(relay: ServiceHandle): Promise<void>;
}

export const { relayFuse, nextRequest, endTurn, answerRequest, answerRead, storeWrite, forgetExtents, relayEnded } =
  bound<RelayAddon>();
