// Long work on many files, which must stay cancellable and keep its progress moving although each step is synchronous.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Operation, Progress } from '../base/operation';

const TURN_MILLISECONDS = 40;

/** Counts the work that is done, and lets the rest of the process run now and then. */
export class Pace {
  private done = 0;
  private turnEnds = 0;

  constructor(
    private readonly operation: Operation,
    private readonly phase: 'listing' | 'copying-files' | 'verifying' | 'reading',
    private readonly total = 0,
  ) {}

  /** Adds to the work that is done. Throws the reason if the operation was cancelled. */
  async advance(amount = 0): Promise<void> {
    this.done += amount;
    if (performance.now() < this.turnEnds) return;
    this.turnEnds = performance.now() + TURN_MILLISECONDS;
    const { phase, total } = this;
    const progress: Progress = phase === 'listing' ? { phase } : { phase, done: Math.min(this.done, total), total };
    this.operation.onProgress?.(progress);
    await nextTurn();
    this.operation.signal?.throwIfAborted();
  }
}

/** How many small files are under way at once, so that a filesystem program gets its requests in batches. */
const FILES_AT_ONCE = 128;

/** Runs `visit` on each item, many at a time. After a failure it waits for those under way, and throws the first. */
export async function forEachTogether<Item>(items: Item[], visit: (item: Item) => Promise<void>): Promise<void> {
  for (let start = 0; start < items.length; start += FILES_AT_ONCE) {
    const results = await Promise.allSettled(items.slice(start, start + FILES_AT_ONCE).map(visit));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}
