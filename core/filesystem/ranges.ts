// Sets of bytes on a device. A set is a list of ranges that is sorted, and in which none touches another.

/** The bytes from `start` up to, but not including, `end`. */
export interface Range {
  start: number;
  end: number;
}

/** The set that these ranges cover, in whatever order and with whatever overlaps they come. */
export function unionOf(ranges: Iterable<Range>): Range[] {
  const merged: Range[] = [];
  for (const { start, end } of [...ranges].sort((one, other) => one.start - other.start)) {
    if (end <= start) continue;
    const last = merged.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else merged.push({ start, end });
  }
  return merged;
}

/** The bytes of the set `ranges` that are not in the set `removed`. */
export function subtractRanges(ranges: Range[], removed: Range[]): Range[] {
  const left: Range[] = [];
  let first = 0;
  for (const range of ranges) {
    let { start } = range;
    while (first < removed.length && removed[first].end <= start) first++;
    for (let index = first; index < removed.length && removed[index].start < range.end; index++) {
      if (removed[index].start > start) left.push({ start, end: removed[index].start });
      start = removed[index].end;
    }
    if (start < range.end) left.push({ start, end: range.end });
  }
  return left;
}

/** The bytes that are in both sets. */
export function intersectRanges(one: Range[], other: Range[]): Range[] {
  return subtractRanges(one, subtractRanges(one, other));
}

/** Whether one range of the set holds all the bytes from `start` up to `end`. */
export function covers(ranges: Range[], start: number, end: number): boolean {
  let low = 0;
  let high = ranges.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ranges[middle].end <= start) low = middle + 1;
    else high = middle;
  }
  return low < ranges.length && ranges[low].start <= start && end <= ranges[low].end;
}

/** The whole blocks of `blockBytes` that the set holds. */
export function wholeBlocks(ranges: Range[], blockBytes: number): Range[] {
  return ranges
    .map(({ start, end }) => ({
      start: Math.ceil(start / blockBytes) * blockBytes,
      end: Math.floor(end / blockBytes) * blockBytes,
    }))
    .filter(({ start, end }) => start < end);
}

/** How many bytes the set holds. */
export function totalBytes(ranges: Range[]): number {
  return ranges.reduce((sum, { start, end }) => sum + end - start, 0);
}
