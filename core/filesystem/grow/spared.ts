// The free space that a growth leaves alone, because a hidden volume may lie in it: the free run at the filesystem's
// end, and the runs that were at its end before earlier growths. A growth allocates clusters past the old end, so those
// runs would look like any other hole. Every growth therefore lists them in the boot sector, hidden volume or not.
import { FreeMap } from '../driver/free-map';
import type { Store } from '../driver/store';
import { clusterOffset, FIRST_CLUSTER } from '../geometry';
import type { Range } from '../ranges';

const MAGIC = Buffer.from('COFFER GROWN 1\0\0');
/** Both filesystems keep boot code here. The list ends before the place of a partition table. */
const MAGIC_OFFSET = 128;
const LIST_OFFSET = MAGIC_OFFSET + MAGIC.length;
const RANGE_BYTES = 16;
const MAX_RANGES = 18;

function listedRanges(boot: Buffer): Range[] {
  if (!boot.subarray(MAGIC_OFFSET, LIST_OFFSET).equals(MAGIC)) return [];
  return Array.from({ length: MAX_RANGES }, (_, index) => {
    const at = LIST_OFFSET + index * RANGE_BYTES;
    return { start: Number(boot.readBigUInt64LE(at)), end: Number(boot.readBigUInt64LE(at + 8)) };
  });
}

/** What is left of a range after its last allocated cluster. */
function freeTail({ heap: { geometry }, map }: Store, { start, end }: Range): Range {
  const reached = Math.ceil((end - geometry.heapOffset) / geometry.clusterBytes);
  const count = Math.min(Math.max(reached, 0), geometry.clusterCount);
  const usedEnd = new FreeMap(count, new Uint8Array(map.bits.subarray(0, Math.ceil(count / 8)))).usedEnd();
  return { start: usedEnd === FIRST_CLUSTER ? start : Math.max(start, clusterOffset(geometry, usedEnd)), end };
}

/** The ranges before `oldEnd` that a growth must not write, oldest first. `boot` is the present boot sector. */
export function sparedRanges(old: Store, boot: Buffer, oldEnd: number): Range[] {
  return [...listedRanges(boot), { start: old.heap.geometry.heapOffset, end: oldEnd }]
    .map((range) => freeTail(old, range))
    .filter(({ start, end }) => start < end);
}

/** Lists the ranges in a new boot sector. If there are too many, the oldest ones and the newest are kept. */
export function listRanges(boot: Buffer, ranges: Range[]): void {
  const kept = ranges.toSpliced(MAX_RANGES - 1, Math.max(ranges.length - MAX_RANGES, 0));
  boot.set(MAGIC, MAGIC_OFFSET);
  boot.fill(0, LIST_OFFSET, LIST_OFFSET + MAX_RANGES * RANGE_BYTES);
  kept.forEach(({ start, end }, index) => {
    boot.writeBigUInt64LE(BigInt(start), LIST_OFFSET + index * RANGE_BYTES);
    boot.writeBigUInt64LE(BigInt(end), LIST_OFFSET + index * RANGE_BYTES + 8);
  });
}
