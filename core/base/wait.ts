import { setTimeout as sleep } from 'node:timers/promises';

/** Polls, quickly at first. False if `condition` still does not hold after `milliseconds`. */
export async function waitUntil(condition: () => Promise<boolean> | boolean, milliseconds: number): Promise<boolean> {
  const deadline = performance.now() + milliseconds;
  for (let pause = 1; !(await condition()); pause = Math.min(pause * 2, 50)) {
    if (performance.now() > deadline) return false;
    await sleep(pause);
  }
  return true;
}
