// A thread of the main process that runs one job at a time. See threads/pool.ts.
import { parentPort } from 'node:worker_threads';
import { configureCrypto, KeyfileCache, logFailure, type Operation } from '../../core';
import { JOBS, type JobOrder } from './threads/jobs';
import { Peer } from './threads/peer';

let controller = new AbortController();

const main: Peer = new Peer(parentPort!, (name, [order]) =>
  name === 'run' ? run(order as JobOrder) : controller.abort(),
);

/** Threads share their descriptors, so those in a request to the privileged helper need no passing. */
const elevation: Operation['elevation'] = {
  async channel() {
    await main.call('startHelper');
    return { call: (words, fds) => main.call('askHelper', words, fds) };
  },
  // The main thread owns the helper, and closes it.
  close: () => undefined,
};

function forwarding(name: string): (...args: unknown[]) => Promise<unknown> {
  return (...args) => {
    const answer = main.call(name, ...args);
    // Core does not wait for a report of progress or a notice.
    answer.catch(logFailure('calling the main thread'));
    return answer;
  };
}

async function run(order: JobOrder): Promise<unknown> {
  controller = new AbortController();
  configureCrypto(order.crypto);
  using keyfileCache = new KeyfileCache();
  return await JOBS[order.job](order.request as never, {
    ...order.values,
    ...Object.fromEntries(order.callbacks.map((name) => [name, forwarding(name)])),
    signal: controller.signal,
    defaultKeyfiles: () => order.defaultKeyfiles,
    elevation: order.hasElevation ? elevation : undefined,
    keyfileCache,
  });
}
