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

/** Small files go to a filesystem program in batches, and the next are prepared while it works on one. */
const BATCH_FILES = 48;
const BATCHES_AT_ONCE = 3;

/** Runs `visit` on each item, many at a time. After a failure it waits for those under way, and throws the first. */
export async function forEachTogether<Item>(items: Item[], visit: (item: Item) => Promise<void>): Promise<void> {
  const failures: unknown[] = [];
  const running: Promise<unknown>[] = [];
  const guarded = (item: Item): Promise<unknown> => visit(item).catch((error: unknown) => failures.push(error));
  for (let start = 0; start < items.length && failures.length === 0; start += BATCH_FILES) {
    if (start > 0) await nextTurn();
    running.push(Promise.all(items.slice(start, start + BATCH_FILES).map(guarded)));
    if (running.length === BATCHES_AT_ONCE) await running.shift();
  }
  await Promise.all(running);
  if (failures.length > 0) throw failures[0];
}
