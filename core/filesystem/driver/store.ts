import { errnoOf } from '../../base/errors';
import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
import { looksLikeExfat, parseExfatBoot } from '../exfat/boot';
import { exfatDialect } from '../exfat/dialect';
import { parseFatBoot } from '../fat/boot';
import { fatDialect } from '../fat/dialect';
import { Changes } from './changes';
import type { Dialect } from './dialect';
import type { FreeMap } from './free-map';
import { Heap } from './heap';
import { blankNode, DIRECTORY, type Node } from './node';
import { Damage, refusal } from './refusal';
import { EARLIEST } from './times';

export type Flush = () => Promise<void> | void;

/** An open FAT or exFAT filesystem below the level of names: its space, its health and its way to the disk. */
export class Store {
  readonly heap: Heap;
  readonly dialect: Dialect;
  readonly changes: Changes;
  readonly root: Node;
  /** Damage was found. What had been changed before is still stored; nothing after. */
  damaged = false;
  private freeMap?: FreeMap;
  private markedDirty = false;
  private commits: Promise<void> = Promise.resolve();
  private unfinishedCommits = 0;
  /** A failed commit leaves the disk behind what is in memory, for good. */
  private failure?: string;

  constructor(
    device: BlockDevice,
    private readonly readOnly = device.readOnly,
  ) {
    const boot = readBytes(device, 0, 512);
    const geometry = (looksLikeExfat(boot) ? parseExfatBoot : parseFatBoot)(boot);
    if (!geometry || geometry.heapOffset + geometry.clusterCount * geometry.clusterBytes > device.size) {
      throw new Damage('boot sector');
    }
    this.heap = new Heap(device, geometry);
    this.root = { ...blankNode(DIRECTORY, EARLIEST), first: geometry.rootCluster, size: geometry.rootBytes };
    this.dialect = looksLikeExfat(boot) ? exfatDialect(this.heap, boot, this.root) : fatDialect(this.heap, boot);
    this.changes = new Changes(this.heap, this.dialect, () => this.map);
  }

  get map(): FreeMap {
    return (this.freeMap ??= this.dialect.loadFreeMap());
  }

  /** The disk holds everything that is in memory. */
  get isSettled(): boolean {
    return this.changes.isEmpty && this.unfinishedCommits === 0 && !this.failure;
  }

  requireWritable(): void {
    if (this.readOnly || this.damaged || this.failure) throw refusal('EROFS');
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

  /** Lengthens a chain to hold `bytes`, or changes nothing. */
  allocate(node: Node, bytes: number): void {
    const chain = this.checked(() => this.heap.chainOf(node));
    const wanted = this.heap.clustersFor(bytes);
    if (wanted - chain.length > this.map.free) throw refusal('ENOSPC');
    while (chain.length < wanted) {
      const run = this.map.take(
        wanted - chain.length,
        chain.length ? chain.clusterAt(chain.length - 1) + 1 : undefined,
      );
      chain.append(run);
      this.changes.take(run);
    }
    this.changes.touch(node);
  }

  /** Resolves once every change so far is on stable storage. */
  commit(flush: Flush = () => this.heap.device.flush()): Promise<void> {
    this.unfinishedCommits++;
    const done = this.commits.then(() => this.storeChanges(flush)).finally(() => this.unfinishedCommits--);
    this.commits = done.catch((error: unknown) => void (this.failure ??= errnoOf(error) ?? 'EIO'));
    return done;
  }

  /** A filesystem that was dirty when it was opened stays so, until a checker has seen it. */
  async close(flush: Flush = () => this.heap.device.flush()): Promise<void> {
    await this.commit(flush);
    if (this.readOnly || !(this.markedDirty || this.damaged)) return;
    this.dialect.storeState(this.dialect.wasDirty || this.damaged, this.damaged ? undefined : this.map);
    this.markedDirty = false;
    await flush();
  }

  private async storeChanges(flush: Flush): Promise<void> {
    if (this.failure) throw Object.assign(new Error(this.failure), { code: this.failure });
    if (this.changes.isEmpty) return;
    if (!this.markedDirty) {
      this.dialect.storeState(true);
      this.markedDirty = true;
      await flush();
    }
    for (const steps of this.changes.drain()) {
      for (const step of steps) step();
      await flush();
    }
  }
}
