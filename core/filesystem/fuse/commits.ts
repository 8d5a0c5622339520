// Schedules the commits of the built-in FAT and exFAT driver. The host is the file or device that stores the volume.
//
// FUSE does not pass sync(2) on. So a file's changes are written to the host's page cache when it is closed, where
// `sync` finds them and where they outlive this process. Waiting for the disk at every close would make small files
// many times slower, so a commit skips the flushes between its stages if reordering could harm only new files.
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

  /**
   * Writes every change so far at least to the host's page cache, and returns a promise only if that has to wait for a
   * flush. Throws the host's error.
   */
  toCache(): Promise<void> | void {
    // Queued behind another commit, this one would also store later changes, which may need their stages in order.
    if (this.synchronous || this.needsOrder || this.unfinished > 0 || !this.store.mayCommitUnflushed) {
      return this.toDisk();
    }
    try {
      this.store.commitUnflushed();
    } catch (error) {
      this.needsOrder = true;
      throw error;
    } finally {
      this.unflushed = true;
    }
  }

  /** Starts a timer that flushes pending changes to the disk, even if no program asks for that. */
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

  /**
   * Flushes the host's cache. No cache-only commit runs meanwhile. `unflushed` is cleared even after a failure, because
   * the disk remembers the failure and every later flush would fail too.
   */
  private async flushCache(): Promise<void> {
    try {
      await this.flush();
    } finally {
      this.unflushed = false;
    }
  }
}
