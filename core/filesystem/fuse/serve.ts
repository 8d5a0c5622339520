// The built-in FAT and exFAT driver behind a FUSE mount.
import { constants } from 'node:os';
import { flushDisk, stopService, zeroDisk, type DiskHandle, type ServiceHandle } from '../../../native/addon/disk';
import { answerRead, answerRequest, relayEnded, relayFuse, storeWrite } from '../../../native/addon/fuse-relay';
import { errnoOf } from '../../base/errors';
import type { Extent } from '../../format/layout';
import type { Store } from '../driver/store';
import type { Ownership } from './inodes';
import { Operations, type DataMover } from './operations';
import { NOTHING, OPCODES, Request } from './protocol';

/** How long a change may stay in memory. Short, because the kernel does not pass a bare `sync` on to FUSE. */
const COMMIT_MILLISECONDS = 250;
const ERRNOS: Record<string, number> = constants.errno;
const NAMES = new Map(
  Object.entries(OPCODES).map(([name, opcode]) => [opcode as number, name as keyof typeof OPCODES]),
);

const flatten = (extents: Extent[]): number[] => extents.flatMap(({ start, size }) => [start, size]);

export class ServedFilesystem implements DataMover {
  /** Resolves when the kernel lets go of the mount, whoever asked it to. */
  readonly unmounted: Promise<void>;
  private readonly relay: ServiceHandle;
  private readonly operations: Operations;
  private readonly writes = new Map<bigint, (errno: number) => void>();
  private readonly answering = new Set<Promise<void>>();
  private readonly flush = (): Promise<void> => flushDisk(this.disk);
  private timer?: NodeJS.Timeout;
  stopping = false;

  /** Owns `fuseFd`. */
  constructor(
    private readonly store: Store,
    private readonly disk: DiskHandle,
    fuseFd: number,
    owner: Ownership,
  ) {
    this.operations = new Operations(store, this, owner);
    this.relay = relayFuse(disk, fuseFd, (bytes, writeErrno) => {
      const request = new Request(bytes);
      if (writeErrno !== undefined) this.writes.get(request.unique)?.(writeErrno);
      else if (!this.stopping) this.serve(request);
    });
    this.unmounted = relayEnded(this.relay);
  }

  get damaged(): boolean {
    return this.store.damaged;
  }

  read({ unique }: Request, data: Extent[], length: number): void {
    answerRead(this.relay, unique, flatten(data), length);
  }

  write({ unique }: Request, data: Extent[]): Promise<void> {
    return new Promise((resolve, reject) => {
      this.writes.set(unique, (errno) => {
        this.writes.delete(unique);
        if (errno === 0) resolve();
        else reject(Object.assign(new Error('write'), { code: errno === ERRNOS.ENOSPC ? 'ENOSPC' : 'EIO' }));
      });
      storeWrite(this.relay, unique, flatten(data));
    });
  }

  zero({ start, size }: Extent): Promise<void> {
    return zeroDisk(this.disk, size, start);
  }

  commit(): Promise<void> {
    return this.store.commit(this.flush);
  }

  /** Programs that still have files open get errors from here on. */
  async stop(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.answering);
    clearTimeout(this.timer);
    await stopService(this.relay);
    this.operations.inodes.forgetAll();
    await this.store.close(this.flush);
  }

  private serve(request: Request): void {
    const name = NAMES.get(request.opcode);
    if (!name) return answerRequest(this.relay, request.reply(ERRNOS.ENOSYS, NOTHING));
    const reply = (errno: number, body?: Buffer): void => {
      if (body) answerRequest(this.relay, request.reply(errno, body));
      this.commitSoon();
    };
    const answered = this.store
      .patiently(() => this.operations[name](request), this.flush)
      .then(
        (body) => reply(0, body),
        (error: unknown) => reply(ERRNOS[errnoOf(error) ?? ''] ?? ERRNOS.EIO, NOTHING),
      )
      .finally(() => this.answering.delete(answered));
    this.answering.add(answered);
  }

  private commitSoon(): void {
    if (this.timer || this.stopping || !this.store.wantsCommit) return;
    const again = (): void => {
      this.timer = undefined;
      this.commitSoon();
    };
    // A failure reaches the next write, fsync or dismount, unless the host has room again by then.
    this.timer = setTimeout(() => void this.commit().then(again, again), COMMIT_MILLISECONDS);
  }
}
