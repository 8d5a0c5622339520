// Starts and ends a pool's workers from the page. In Firefox, workers that another worker starts now and then never run.
import JobWorker from './worker?worker&inline';

/** What a pool posts to the page. With a port, it starts a worker that serves the port; without, it ends that worker. */
export interface WorkerOrder {
  poolWorker: number;
  port?: MessagePort;
}

/** The workers that the page runs for the pools of one other worker. */
export class Launcher {
  private readonly workers = new Map<number, Worker>();

  constructor(private readonly onError: (reason: string) => void) {}

  obey({ poolWorker, port }: WorkerOrder): void {
    this.workers.get(poolWorker)?.terminate();
    this.workers.delete(poolWorker);
    if (!port) return;
    const worker = new JobWorker();
    this.workers.set(poolWorker, worker);
    worker.addEventListener('error', ({ message }) => this.onError(message ?? 'Worker'));
    worker.postMessage(port, [port]);
  }

  endAll(): void {
    for (const poolWorker of this.workers.keys()) this.obey({ poolWorker });
  }
}
