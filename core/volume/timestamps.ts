// A container's times. Backup programs skip a file whose size and modification time are unchanged, so a write must
// show.
import { fstatSync } from 'node:fs';
import { setFileTimes } from '../../native/addon/system';
import type { Timestamps } from '../slots/server-spec';

const SECOND = 1_000_000_000n;

/** The times of the container at `fd`, for `applyTimestamps`. Undefined for a device. */
export function readTimestamps(fd: number, hideWrites: boolean): Timestamps | undefined {
  const status = fstatSync(fd, { bigint: true });
  if (!status.isFile()) return undefined;
  return { accessed: String(status.atimeNs), modified: String(status.mtimeNs), hideWrites };
}

/** rsync compares whole seconds, so a write within the old time's second has to show as the next one. */
function timeAfterWrites(before: bigint, now: bigint): bigint {
  const isSameSecond = now !== before && now / SECOND === before / SECOND;
  return isSameSecond ? (before / SECOND + 1n) * SECOND : now;
}

/**
 * Puts the access time back, and the modification time too unless there were writes that may show.
 * It sets both after every use, so that the status change time is the same for a read and for a hidden write.
 */
export function applyTimestamps(fd: number, { accessed, modified, hideWrites }: Timestamps): void {
  const before = BigInt(modified);
  const { mtimeNs } = fstatSync(fd, { bigint: true });
  setFileTimes(fd, BigInt(accessed), hideWrites ? before : timeAfterWrites(before, mtimeNs));
}
