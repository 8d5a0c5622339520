import { CofferError, fromFailure, type Progress } from '../../../core/pure';
import { Launcher, type WorkerOrder } from '../../../core/reader/launcher';
import type { Calls, Reply, Request } from './protocol';
import VolumeWorker from './worker?worker&inline';

/** How long the worker gets to wipe its secrets before it is ended. */
const WIPING_MS = 300;

interface CallOptions {
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  transfer?: Transferable[];
}

interface Pending extends CallOptions {
  resolve(result: never): void;
  reject(error: unknown): void;
}

/** The page's side of one worker, from an attempt at unlocking until the volume is locked. */
export class Session {
  private readonly worker = new VolumeWorker();
  private readonly launcher = new Launcher((reason) => this.fail(reason));
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;
  private ended?: CofferError;

  constructor() {
    this.worker.addEventListener('message', ({ data }: MessageEvent<Reply | WorkerOrder>) => this.receive(data));
    this.worker.addEventListener('error', ({ message }) => this.fail(message ?? 'Worker'));
  }

  /** Rejects with the worker's CofferError, or with 'cancelled' once the signal is aborted or the session closed. */
  call<Name extends keyof Calls>(
    name: Name,
    argument: Calls[Name][0],
    options: CallOptions = {},
  ): Promise<Calls[Name][1]> {
    const { signal, transfer } = options;
    if (this.ended || signal?.aborted) return Promise.reject(this.ended ?? new CofferError('cancelled'));
    this.lastId++;
    const id = this.lastId;
    const cancel = (): void => {
      this.send({ kind: 'cancel', id });
      this.pending.get(id)?.reject(new CofferError('cancelled'));
    };
    signal?.addEventListener('abort', cancel);
    return new Promise<Calls[Name][1]>((resolve, reject) => {
      this.pending.set(id, { ...options, resolve, reject });
      this.send({ kind: 'call', id, name, argument }, transfer);
    }).finally(() => {
      signal?.removeEventListener('abort', cancel);
      this.pending.delete(id);
    });
  }

  /** Locks the volume, and ends the worker with those of its pools. */
  close(reason = new CofferError('cancelled')): void {
    if (this.ended) return;
    this.ended = reason;
    this.launcher.endAll();
    this.send({ kind: 'lock' });
    setTimeout(() => this.worker.terminate(), WIPING_MS);
    for (const { reject } of this.pending.values()) reject(reason);
  }

  private send(request: Request, transfer: Transferable[] = []): void {
    this.worker.postMessage(request, transfer);
  }

  private fail(reason: string): void {
    this.close(new CofferError('browser-unsupported', { reason }));
  }

  private receive(reply: Reply | WorkerOrder): void {
    if (this.ended) return;
    if ('poolWorker' in reply) return this.launcher.obey(reply);
    const pending = this.pending.get(reply.id);
    if ('progress' in reply) pending?.onProgress?.(reply.progress);
    else if ('failure' in reply) pending?.reject(fromFailure(reply.failure));
    else pending?.resolve(reply.result as never);
  }
}
