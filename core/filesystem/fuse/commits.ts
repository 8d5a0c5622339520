// When the built-in driver's changes go to the host.
//
// FUSE passes no sync(2) on. So whatever has been closed is in the host's page cache already, where `sync` finds it
// and where it outlives this process. Waiting for the disk at every close would make small files many times slower,
// so the stages of a commit go without their flushes where only new files could suffer from their order.
import type { Store } from '../driver/store';

/** How long a change may stay in memory, or in the host's page cache. */
const COMMIT_MILLISECONDS = 250;

/** Decides when the driver's changes are written to the host's cache, and when they are flushed to its disk. */
export class Commits {
  /** The first commit marks the filesystem as dirty, which must be stored before anything else is. */
  private needsOrder = true;
  private unflushed = false;
  private unfinished = 0;
  private timer?: NodeJS.Timeout;
  private stopped = false;

  /** With `synchronous`, every commit waits for stable storage. */
  constructor(
    private readonly store: Store,
    private readonly flush: () => Promise<void>,
    readonly synchronous: boolean,
  ) {}

  /** Whether a power cut now would lose something. */
  get isPending(): boolean {
    return this.unflushed || !this.store.isCommitted;
  }

  /** Notes a change that could harm a stored file or directory if the disk wrote its stages out of order. */
  requireOrder(): void {
    this.needsOrder = true;
  }

  /** Resolves once every change so far is on stable storage. Throws the host's error. */
  async toDisk(): Promise<void> {
    if (this.store.wantsCommit) this.needsOrder = false;
    this.unfinished++;
    try {
      await this.store.commit(() => this.flushCache());
      if (this.unflushed) await this.flushCache();
    } catch (error) {
      this.needsOrder = true;
      throw error;
    } finally {
      this.unfinished--;
    }
  }

  /** Resolves once every change so far is at least in the host's page cache. Throws the host's error. */
  async toCache(): Promise<void> {
    // Behind another commit, this one would also take along changes that have not been made yet.
    if (this.synchronous || this.needsOrder || this.unfinished > 0) return this.toDisk();
    try {
      await this.store.commit(() => {});
    } catch (error) {
      this.needsOrder = true;
      throw error;
    } finally {
      this.unflushed = true;
    }
  }

  /** Sees to it that what has changed reaches the disk, although nobody asks. */
  schedule(): void {
    if (this.timer || this.stopped || !(this.store.wantsCommit || this.unflushed)) return;
    const again = (): void => {
      this.timer = undefined;
      this.schedule();
    };
    // A failure reaches the next write, fsync or dismount, unless the host has room again by then.
    this.timer = setTimeout(() => {
      void this.toDisk().then(again, again);
    }, COMMIT_MILLISECONDS);
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  /** Nothing is committed to the cache alone meanwhile. The disk remembers a failure, so there is no second try. */
  private async flushCache(): Promise<void> {
    try {
      await this.flush();
    } finally {
      this.unflushed = false;
    }
  }
}
