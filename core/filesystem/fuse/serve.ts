// The built-in FAT and exFAT driver behind a FUSE mount. The relay (native/disk/fuse_relay.h) passes the kernel's
// requests to it and moves bulk data. During a "turn", this thread reads requests itself in place of the relay's
// threads.
import { constants } from 'node:os';
import {
  flushDisk,
  stopService,
  writeDisk,
  zeroDisk,
  type DiskHandle,
  type ServiceHandle,
} from '../../../native/addon/disk';
import { answerRead, answerRequest, endTurn, forgetExtents, nextRequest } from '../../../native/addon/fuse-relay';
import { RELAY_EVENTS, relayEnded, relayFuse, REQUEST_ROOM, storeWrite } from '../../../native/addon/fuse-relay';
import { errnoOf } from '../../base/errors';
import type { Extent } from '../../format/layout';
import type { Store } from '../driver/store';
import { Commits } from './commits';
import type { Ownership } from './inodes';
import { Operations, type Answer, type DataMover } from './operations';
import { NOTHING, OPCODES, packer, Request } from './protocol';

/** How long requests may keep timers and the control socket waiting. */
const TURN_MILLISECONDS = 5;
/** A read or write of more than this is likely to be one of many, which the relay's threads take in parallel. */
const STREAM_BYTES = 65 * 1024;
const ERRNOS: Record<string, number> = constants.errno;
const NAMES = new Map(
  Object.entries(OPCODES).map(([name, opcode]) => [opcode as number, name as keyof typeof OPCODES]),
);

const flatten = (extents: Extent[]): number[] => extents.flatMap(({ start, size }) => [start, size]);

const writeFailure = (isFull: boolean): Error => Object.assign(new Error('write'), { code: isFull ? 'ENOSPC' : 'EIO' });

export interface DriverOptions extends Ownership {
  /** Closing a file and changing a directory wait for stable storage. */
  synchronous?: boolean;
}

/** Answers the kernel's FUSE requests for one FAT or exFAT filesystem, until it is stopped or unmounted. */
export class ServedFilesystem implements DataMover {
  /** Resolves when the kernel lets go of the mount, whoever asked it to. */
  readonly unmounted: Promise<void>;
  private readonly relay: ServiceHandle;
  private readonly operations: Operations;
  private readonly writes = new Map<bigint, (errno: number) => void>();
  private readonly answering = new Set<Promise<void>>();
  private readonly flush = (): Promise<void> => flushDisk(this.disk);
  private readonly room = Buffer.allocUnsafeSlow(REQUEST_ROOM);
  private readonly commits: Commits;
  stopping = false;

  /** Starts serving. Takes ownership of `fuseFd`, a /dev/fuse descriptor that is already mounted. */
  constructor(
    private readonly store: Store,
    private readonly disk: DiskHandle,
    fuseFd: number,
    options: DriverOptions,
  ) {
    this.commits = new Commits(store, this.flush, options.synchronous === true);
    this.operations = new Operations(store, this, this.commits, options);
    this.relay = relayFuse(disk, fuseFd, (event, bytes, errno) => {
      const request = new Request(bytes);
      if (event === RELAY_EVENTS.written) return this.writes.get(request.unique)?.(errno);
      if (!this.stopping) this.serve(request);
      if (event === RELAY_EVENTS.turnToRead) this.takeRequests();
    });
    this.unmounted = relayEnded(this.relay);
  }

  get damaged(): boolean {
    return this.store.damaged;
  }

  read(request: Request, data: Extent[], length: number): void {
    answerRead(this.relay, request.inode, request.i64(8), request.unique, flatten(data), length);
  }

  write(request: Request, data: Extent[], slack: number): Promise<void> | void {
    let bytes = request.data;
    if (bytes.length === 0) return this.writeInRelay(request, data);
    for (const [index, { start, size }] of data.entries()) {
      try {
        writeDisk(this.disk, bytes.subarray(0, size), start, index === data.length - 1 ? slack : 0);
      } catch (error) {
        throw writeFailure(errnoOf(error) === 'ENOSPC');
      }
      bytes = bytes.subarray(size);
    }
  }

  forgetPlaces({ inode }: Request): void {
    forgetExtents(this.relay, inode);
  }

  private writeInRelay({ unique }: Request, data: Extent[]): Promise<void> {
    return new Promise((resolve, reject) => {
      this.writes.set(unique, (errno) => {
        this.writes.delete(unique);
        if (errno === 0) resolve();
        else reject(writeFailure(errno === ERRNOS.ENOSPC));
      });
      storeWrite(this.relay, unique, flatten(data));
    });
  }

  zero({ start, size }: Extent): Promise<void> {
    return zeroDisk(this.disk, size, start);
  }

  commit(): Promise<void> {
    return this.commits.toDisk();
  }

  /** Stops serving and closes the filesystem. Files that are still open fail from here on. Throws the disk's error. */
  async stop(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.answering);
    this.commits.stop();
    await stopService(this.relay);
    this.operations.inodes.forgetAll();
    await this.store.close(this.flush);
  }

  /** Serves requests on this thread while they are small and close together, then hands the turn back to the relay. */
  private takeRequests(): void {
    for (const end = performance.now() + TURN_MILLISECONDS; !this.stopping;) {
      if (this.answering.size > 0) {
        endTurn(this.relay);
        return;
      }
      if (performance.now() > end) {
        setImmediate(() => this.takeRequests());
        return;
      }
      const size = nextRequest(this.relay, this.room);
      if (size === 0) return;
      const request = new Request(this.room.subarray(0, size));
      this.serve(request);
      const transferBytes = request.opcode === OPCODES.READ ? request.u32(16) : size;
      if (transferBytes > STREAM_BYTES) {
        endTurn(this.relay);
        return;
      }
    }
  }

  private serve(request: Request): void {
    const name = NAMES.get(request.opcode);
    if (!name) return this.reply(request, ERRNOS.ENOSYS, NOTHING);
    const fail = (error: unknown): void => {
      packer.length = 0;
      this.reply(request, ERRNOS[errnoOf(error) ?? ''] ?? ERRNOS.EIO, NOTHING);
    };
    let answer: Answer;
    try {
      answer = this.store.atOnceOrPatiently(() => this.operations[name](request), this.flush);
    } catch (error) {
      return fail(error);
    }
    if (!(answer instanceof Promise)) return this.reply(request, 0, answer);
    request.keep();
    const answered = answer
      .then((body) => this.reply(request, 0, body), fail)
      .finally(() => this.answering.delete(answered));
    this.answering.add(answered);
  }

  private reply(request: Request, errno: number, body?: Buffer): void {
    if (body) answerRequest(this.relay, request.reply(errno, body));
    this.commits.schedule();
  }
}
