import { toFailure } from '../../core';

/** Collects the errors of a command that goes on to the next volume when one fails, to throw them all at the end. */
export class Failures {
  private readonly errors: unknown[] = [];

  /** Runs `work`, and keeps its error for later. Throws only 'cancelled'. */
  async collect(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (toFailure(error).code === 'cancelled') throw error;
      this.errors.push(error);
    }
  }

  /** Throws an AggregateError of the kept errors, if there are any. */
  throwIfAny(): void {
    if (this.errors.length > 0) throw new AggregateError(this.errors);
  }
}
