// Core reads and writes a volume's host synchronously. On the main thread, a disk that stalled would stop the windows,
// the tray, the hot keys and auto-dismount. So that work runs on threads, and a stalled one holds up only its own job.
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { CofferError, cryptoConfiguration, installedFile, logFailure, type Operation } from '../../../core';
import type { JobOrder, Jobs } from './jobs';
import { Peer } from './peer';

/** A thread that takes longer than this to hear that its job is cancelled is waiting for a disk. */
const STALLED_AFTER_MS = 3000;

/** The jobs that can be left to end by themselves. The caller of any other has to know when it has stopped writing. */
const ABANDONABLE: (keyof Jobs)[] = ['mount', 'checkMountable', 'checkNewSize', 'examineVolume', 'inspectNewLocation'];

type ResultOf<Name extends keyof Jobs> = Awaited<ReturnType<Jobs[Name]>>;

/** They are used again and never ended, since a thread has to collect the volume servers that it has started. */
const idle = new Set<Thread>();

class Thread {
  /** The Operation of the job that is running, until its caller has given up on it. */
  operation?: Operation;
  hasFailed = false;
  readonly peer: Peer;

  constructor() {
    const worker = new Worker(installedFile('dist/main-worker.cjs'), { trackUnmanagedFds: false });
    this.peer = new Peer(worker, (name, args) => this.answer(name, args));
    worker.unref();
    worker.on('error', (error) => {
      this.hasFailed = true;
      idle.delete(this);
      this.peer.failAll(error);
    });
  }

  private async answer(name: string, args: unknown[]): Promise<unknown> {
    const { operation } = this;
    if (!operation) throw new CofferError('cancelled');
    if (name !== 'startHelper' && name !== 'askHelper') {
      return (operation[name as keyof Operation] as (...args: unknown[]) => unknown)(...args);
    }
    const channel = await operation.elevation!.channel(operation);
    return name === 'askHelper' ? channel.call(...(args as Parameters<typeof channel.call>)) : undefined;
  }
}

function orderFor(job: keyof Jobs, request: unknown, operation: Operation): JobOrder {
  const entries = Object.entries(operation);
  return {
    job,
    request,
    values: Object.fromEntries(entries.filter(([, value]) => !['function', 'object'].includes(typeof value))),
    callbacks: entries.filter(([, value]) => typeof value === 'function').map(([name]) => name),
    defaultKeyfiles: operation.defaultKeyfiles?.() ?? [],
    hasElevation: operation.elevation !== undefined,
    crypto: cryptoConfiguration(),
  };
}

/**
 * Runs a job on a thread, and returns its result or throws its failure. If a mount or a check is cancelled while its disk
 * stalls, this throws 'cancelled' without waiting, and `onLate` gets the result should it still succeed.
 */
export function inThread<Name extends keyof Jobs>(
  job: Name,
  request: Parameters<Jobs[Name]>[0],
  operation: Operation,
  onLate?: (result: ResultOf<Name>) => unknown,
): Promise<ResultOf<Name>> {
  const { signal } = operation;
  signal?.throwIfAborted();
  const [thread = new Thread()] = idle;
  idle.delete(thread);
  thread.operation = operation;
  return new Promise((resolve, reject) => {
    const running = thread.peer.call<ResultOf<Name>>('run', orderFor(job, request, operation));
    async function cancel(): Promise<void> {
      const heard = thread.peer.call('cancel').then(() => true, logFailure('cancelling a job'));
      if (!ABANDONABLE.includes(job)) return;
      if (await Promise.race([heard, sleep(STALLED_AFTER_MS, false, { ref: false })])) return;
      thread.operation = undefined;
      running.then(onLate).catch(logFailure('finishing a job after a stall'));
      reject(new CofferError('cancelled'));
    }
    function release(): void {
      signal?.removeEventListener('abort', cancel);
      thread.operation = undefined;
      if (!thread.hasFailed) idle.add(thread);
    }
    signal?.addEventListener('abort', cancel);
    running.finally(release).then(resolve, reject);
  });
}
