/** Runs asynchronous jobs one at a time, in the order in which they were added. */
export class SerialQueue {
  private last: Promise<unknown> = Promise.resolve();

  /** Starts `job` once all earlier ones have ended, however they ended, and gives its result or its error. */
  run<Result>(job: () => Promise<Result> | Result): Promise<Result> {
    const result = this.last.then(job);
    this.last = Promise.allSettled([result]);
    return result;
  }
}
