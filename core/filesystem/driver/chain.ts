import type { Run } from '../geometry';

/** The clusters of one file or directory, in order. */
export class Chain {
  /** `index` is the place in the chain of the run's first cluster. */
  private readonly runs: (Run & { index: number })[] = [];
  length = 0;
  /** How many of the clusters, counted from the first, are linked in the allocation table on the disk. */
  linked = 0;
  /** How many of the clusters, counted from the first, are marked as used on the disk. */
  claimed = 0;

  get first(): number {
    return this.runs[0]?.first ?? 0;
  }

  append({ first, count }: Run): void {
    const last = this.runs.at(-1);
    if (last && last.first + last.count === first) last.count += count;
    else this.runs.push({ first, count, index: this.length });
    this.length += count;
  }

  clusterAt(index: number): number {
    const run = this.runs[this.runHolding(index)];
    return run.first + index - run.index;
  }

  slice(from: number, to = this.length): Run[] {
    const parts: Run[] = [];
    for (let at = this.runHolding(from); from < to; at++) {
      const { first, count, index } = this.runs[at];
      parts.push({ first: first + from - index, count: Math.min(to, index + count) - from });
      from = index + count;
    }
    return parts;
  }

  /** Whether the last cluster is in the chain already, which means that a damaged chain runs in a circle. */
  repeatsLast(): boolean {
    const last = this.clusterAt(this.length - 1);
    return this.runs.slice(0, -1).some(({ first, count }) => last >= first && last < first + count);
  }

  /** Shortens the chain to `length` clusters, and returns the clusters that were removed. */
  cut(length: number): Run[] {
    const rest = this.slice(length);
    while (this.runs.length > 0 && this.runs.at(-1)!.index >= length) this.runs.pop();
    const last = this.runs.at(-1);
    if (last) last.count = Math.min(last.count, length - last.index);
    this.length = Math.min(this.length, length);
    this.linked = Math.min(this.linked, length);
    this.claimed = Math.min(this.claimed, length);
    return rest;
  }

  /** Returns the clusters that are marked as used on the disk, and from now on treats the chain as not stored. */
  disown(): Run[] {
    const runs = this.slice(0, this.claimed);
    this.linked = 0;
    this.claimed = this.linked;
    return runs;
  }

  private runHolding(index: number): number {
    let low = 0;
    let high = this.runs.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.runs[middle].index <= index) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
