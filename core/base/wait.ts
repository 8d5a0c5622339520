import { setTimeout as sleep } from 'node:timers/promises';

/** Polls `condition`, quickly at first, and returns true once it holds. Returns false if `milliseconds` pass first. */
export async function waitUntil(condition: () => Promise<boolean> | boolean, milliseconds: number): Promise<boolean> {
  const deadline = performance.now() + milliseconds;
  for (let pause = 1; !(await condition()); pause = Math.min(pause * 2, 50)) {
    if (performance.now() > deadline) return false;
    await sleep(pause);
  }
  return true;
}
