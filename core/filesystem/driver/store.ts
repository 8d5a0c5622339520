import { errnoOf } from '../../base/errors';
import { SerialQueue } from '../../base/queue';
import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
import { looksLikeExfat, parseExfatBoot } from '../exfat/boot';
import { exfatDialect } from '../exfat/dialect';
import { parseFatBoot } from '../fat/boot';
import { fatDialect } from '../fat/dialect';
import type { CodePage } from '../fat/names';
import type { Run } from '../geometry';
import { Changes, type Batch } from './changes';
import type { Dialect } from './dialect';
import type { FreeMap } from './free-map';
import { Heap } from './heap';
import { blankNode, DIRECTORY, isDirectory, type Node } from './node';
import { Damage, refusal, Refused } from './refusal';
import { EARLIEST } from './times';

export type Flush = () => Promise<void> | void;

export interface StoreOptions {
  readOnly?: boolean;
  /** Reads the 8.3 names of FAT. Code page 437 when absent. */
  codePage?: CodePage;
}

const diskFailure = (code: string): Error => Object.assign(new Error(code), { code });

/**
 * An open FAT or exFAT filesystem. It allocates clusters, remembers damage and failed writes, and commits changes to
 * the device; `Tree` deals with names. The constructor throws `Damage` if the boot sector or a system file is invalid,
 * or the device's error.
 */
export class Store {
  readonly heap: Heap;
  readonly dialect: Dialect;
  readonly changes: Changes;
  readonly root: Node;
  /** Whether damage has been found. Earlier changes are still stored, and further changes are refused. */
  damaged = false;
  private freeMap?: FreeMap;
  private markedDirty = false;
  private readonly commits = new SerialQueue();
  private unfinishedCommits = 0;
  private readonly readOnly: boolean;
  /** What a commit has still to store. */
  private batch?: Batch;
  /** Why the last commit failed. Nothing more is changed until one has succeeded. */
  private failure?: string;
  /** After a failed flush nobody knows what the disk holds, so there is no trying again. */
  private flushFailed = false;

  constructor(device: BlockDevice, { readOnly = device.readOnly, codePage }: StoreOptions = {}) {
    this.readOnly = readOnly;
    const boot = readBytes(device, 0, 512);
    const geometry = (looksLikeExfat(boot) ? parseExfatBoot : parseFatBoot)(boot);
    if (!geometry || geometry.heapOffset + geometry.clusterCount * geometry.clusterBytes > device.size) {
      throw new Damage('boot sector');
    }
    this.heap = new Heap(device, geometry);
    this.root = { ...blankNode(DIRECTORY, EARLIEST), first: geometry.rootCluster, size: geometry.rootBytes };
    this.dialect = looksLikeExfat(boot)
      ? exfatDialect(this.heap, boot, this.root)
      : fatDialect(this.heap, boot, codePage);
    this.changes = new Changes(this.heap, this.dialect, () => this.map);
  }

  get map(): FreeMap {
    this.freeMap ??= this.dialect.loadFreeMap();
    return this.freeMap;
  }

  /** Whether every change in memory has been stored. */
  get isCommitted(): boolean {
    return this.changes.isEmpty && this.unfinishedCommits === 0 && !this.failure;
  }

  /** Whether a commit has something to store and could succeed. */
  get wantsCommit(): boolean {
    return !this.flushFailed && (!this.changes.isEmpty || this.failure !== undefined);
  }

  /** Throws `Refused`: EROFS if no change is possible, or EAGAIN if a failed commit must be repeated first. */
  requireWritable(): void {
    if (this.readOnly || this.damaged || this.flushFailed) throw refusal('EROFS');
    if (this.failure) throw refusal('EAGAIN');
  }

  /** Runs `change`. If it is refused with EAGAIN, or with ENOSPC while changes are pending, commits and tries again. */
  async patiently<Result>(change: () => Promise<Result> | Result, flush?: Flush): Promise<Result> {
    return this.atOnceOrPatiently(change, flush);
  }

  /** Works like `patiently`, but returns the result directly when there is nothing to wait for. */
  atOnceOrPatiently<Result>(
    change: () => Promise<Result> | Result,
    flush?: Flush,
    attempt = 0,
  ): Promise<Result> | Result {
    const again = (error: unknown): Promise<Result> => {
      const code = error instanceof Refused ? error.code : undefined;
      if (code !== 'EAGAIN' && (code !== 'ENOSPC' || attempt > 0 || this.isCommitted)) throw error;
      return this.commit(flush).then(() => this.atOnceOrPatiently(change, flush, attempt + 1));
    };
    try {
      const result = change();
      return result instanceof Promise ? result.catch(again) : result;
    } catch (error) {
      return again(error);
    }
  }

  /** Runs `read`, and stops all further changes if it finds damage. */
  checked<Result>(read: () => Result): Result {
    try {
      return read();
    } catch (error) {
      if (error instanceof Damage) this.damaged = true;
      throw error;
    }
  }

  /** Lengthens the node's chain to hold `bytes`. Throws `Refused` with ENOSPC if too few clusters are free. */
  allocate(node: Node, bytes: number): void {
    const { map, heap } = this;
    const chain = this.checked(() => heap.chainOf(node));
    const wanted = heap.clustersFor(bytes);
    if (wanted - chain.length > map.free) throw refusal('ENOSPC');
    const passedOver: Run[] = [];
    while (chain.length < wanted && map.free > 0) {
      const after = chain.length ? chain.clusterAt(chain.length - 1) + 1 : undefined;
      const run = map.take(isDirectory(node) ? 1 : wanted - chain.length, after);
      // A directory has no size that would say where its chain ends.
      if (isDirectory(node) && heap.table.canTear(run.first)) passedOver.push(run);
      else chain.append(run);
    }
    for (const run of passedOver) map.mark(run, false);
    if (chain.length < wanted) throw refusal('ENOSPC');
  }

  /** Undoes `allocate` by cutting the chain back to `bytes`. The freed clusters must not have been stored yet. */
  giveBack(node: Node, bytes: number): void {
    for (const run of node.chain?.cut(this.heap.clustersFor(bytes)) ?? []) this.map.mark(run, false);
  }

  /** Resolves once every change so far is on stable storage. */
  commit(flush: Flush = () => this.heap.device.flush()): Promise<void> {
    this.unfinishedCommits++;
    return this.commits.run(async () => {
      try {
        await this.storeChanges(flush);
      } finally {
        this.unfinishedCommits--;
      }
    });
  }

  /** Whether `commitUnflushed` may be called: the dirty flag is stored, and no commit is under way or has failed. */
  get mayCommitUnflushed(): boolean {
    return this.markedDirty && this.unfinishedCommits === 0 && !this.failure;
  }

  /** Writes every change so far at once, with no flush between the stages or after them. Throws the device's error. */
  commitUnflushed(): void {
    if (this.changes.isEmpty) return;
    try {
      const batch = this.changes.drain();
      this.batch = batch;
      // After a failure the next commit repeats all stages, and with flushes.
      for (const stage of batch.stages) for (const step of stage) step();
      batch.finish();
      this.batch = undefined;
    } catch (error) {
      this.failure = errnoOf(error) ?? 'EIO';
      throw error;
    }
  }

  /** Commits, and clears the dirty flag unless it was already set at opening or damage has been found since. */
  async close(flush: Flush = () => this.heap.device.flush()): Promise<void> {
    await this.commit(flush);
    if (this.readOnly || !(this.markedDirty || this.damaged)) return;
    this.dialect.storeState(this.dialect.wasDirty || this.damaged, this.damaged ? undefined : this.map);
    this.markedDirty = false;
    await flush();
  }

  private async storeChanges(flush: Flush): Promise<void> {
    if (this.flushFailed) throw diskFailure(this.failure!);
    const flushOrGiveUp = async (): Promise<void> => {
      try {
        await flush();
      } catch (error) {
        this.flushFailed = true;
        throw error;
      }
    };
    try {
      if (this.batch) await this.storeBatch(this.batch, flushOrGiveUp);
      if (!this.changes.isEmpty) {
        if (!this.markedDirty) {
          this.dialect.storeState(true);
          await flushOrGiveUp();
          this.markedDirty = true;
        }
        this.batch = this.changes.drain();
        await this.storeBatch(this.batch, flushOrGiveUp);
      }
      this.failure = undefined;
    } catch (error) {
      this.failure = errnoOf(error) ?? 'EIO';
      throw error;
    }
  }

  private async storeBatch({ stages, finish }: Batch, flush: Flush): Promise<void> {
    for (; stages.length > 0; stages.shift()) {
      for (const step of stages[0]) step();
      await flush();
    }
    finish();
    this.batch = undefined;
  }
}
