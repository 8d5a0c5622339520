import type { Job, JobReply, JobRequest } from './jobs';
import { compiledModule } from './module';
import JobWorker from './worker?worker&inline';

/** Each worker costs memory, and more than this many outrun any disk. */
const MAX_WORKERS = 6;

interface Task {
  job: Job;
  onStart?(): void;
  resolve(bytes: Uint8Array<ArrayBuffer>): void;
  reject(error: unknown): void;
}

/** Runs jobs in the order given, on workers that it starts when they are needed. */
export class Pool {
  private readonly waiting: Task[] = [];
  private readonly idle: Worker[] = [];
  private readonly running = new Map<Worker, Task>();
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
      // Moving a copy leaves none behind in the message, and sends nothing else that shares the secret's buffer.
      const secret = new Uint8Array(task.job.secret);
      const request: JobRequest = { module: compiledModule(), job: { ...task.job, secret } };
      worker.postMessage(request, [secret.buffer]);
      task.onStart?.();
    }
  }

  private startWorker(): Worker {
    const worker = new JobWorker();
    worker.addEventListener('message', ({ data }: MessageEvent<JobReply>) => this.finish(worker, data));
    worker.addEventListener('error', (event) => {
      event.preventDefault();
      this.close(new Error(event.message ?? 'a worker did not start'));
    });
    return worker;
  }

  private finish(worker: Worker, reply: JobReply): void {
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
