import type { Job, JobReply, JobRequest } from './jobs';
import type { WorkerOrder } from './launcher';
import { moduleCode } from './module';

/** Each worker costs memory, and more than this many outrun any disk. */
const MAX_WORKERS = 6;

interface Task {
  job: Job;
  onStart?(): void;
  resolve(bytes: Uint8Array<ArrayBuffer>): void;
  reject(error: unknown): void;
}

let lastWorker = 0;

/** A worker that the page's `Launcher` runs for this thread. */
class PoolWorker {
  private readonly id: number;
  private readonly port: MessagePort;
  private hasCode = false;

  constructor(onReply: (reply: JobReply) => void) {
    const { port1, port2 } = new MessageChannel();
    lastWorker++;
    this.id = lastWorker;
    this.port = port1;
    port1.onmessage = ({ data }: MessageEvent<JobReply>) => onReply(data);
    postMessage({ poolWorker: this.id, port: port2 } satisfies WorkerOrder, { transfer: [port2] });
  }

  send(job: Job): void {
    // Moving a copy leaves none behind in the message, and sends nothing else that shares the secret's buffer.
    const secret = new Uint8Array(job.secret);
    const request: JobRequest = { code: this.hasCode ? undefined : moduleCode(), job: { ...job, secret } };
    this.hasCode = true;
    this.port.postMessage(request, [secret.buffer]);
  }

  terminate(): void {
    this.port.close();
    postMessage({ poolWorker: this.id } satisfies WorkerOrder);
  }
}

/** Runs jobs in the order given, on workers that it starts when they are needed. */
export class Pool {
  private readonly waiting: Task[] = [];
  private readonly idle: PoolWorker[] = [];
  private readonly running = new Map<PoolWorker, Task>();
  private closed?: { reason: unknown };

  constructor(readonly size = Math.min(navigator.hardwareConcurrency || 2, MAX_WORKERS)) {}

  /** The caller keeps the job's secret. Rejects with an error whose code is ENOMEM, ESELFTEST or EIO. */
  run(job: Job, onStart?: () => void): Promise<Uint8Array<ArrayBuffer>> {
    if (this.closed) return Promise.reject(this.closed.reason);
    return new Promise((resolve, reject) => {
      this.waiting.push({ job, onStart, resolve, reject });
      this.dispatch();
    });
  }

  /** Ends the workers, which frees their memory, and rejects every unfinished job with `reason`. */
  close(reason: unknown = new DOMException('The pool is closed.', 'AbortError')): void {
    this.closed ??= { reason };
    for (const worker of [...this.idle.splice(0), ...this.running.keys()]) worker.terminate();
    for (const task of [...this.running.values(), ...this.waiting.splice(0)]) task.reject(reason);
    this.running.clear();
  }

  private dispatch(): void {
    while (this.waiting.length > 0 && this.running.size < this.size) {
      const worker = this.idle.pop() ?? this.startWorker();
      const task = this.waiting.shift()!;
      this.running.set(worker, task);
      worker.send(task.job);
      task.onStart?.();
    }
  }

  private startWorker(): PoolWorker {
    const worker: PoolWorker = new PoolWorker((reply) => this.finish(worker, reply));
    return worker;
  }

  private finish(worker: PoolWorker, reply: JobReply): void {
    const task = this.running.get(worker);
    if (!task) return;
    this.running.delete(worker);
    // A module's memory never shrinks, and Argon2id has taken hundreds of megabytes.
    if (task.job.kind === 'argon2id') worker.terminate();
    else this.idle.push(worker);
    if ('bytes' in reply) task.resolve(reply.bytes);
    else task.reject(Object.assign(new Error(reply.message), { code: reply.code }));
    this.dispatch();
  }
}
