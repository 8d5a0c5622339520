// Checks of a Coffer that runs away from its checkout.
import { expect } from 'vitest';
import { ON_DISPLAY } from './display';
import { REAL_CACHE } from './sandbox';

/** Starts a program, waits for Coffer's window and ends the program. Throws if no window opens. */
export async function opensWindow(box, program, args = []) {
  const running = box.run(program, args, { env: { ...ON_DISPLAY, ...REAL_CACHE } });
  const search = async () =>
    (await box.run('xdotool', ['search', '--onlyvisible', '--name', '^Coffer$'], { env: ON_DISPLAY })).status;
  try {
    await expect.poll(search, { timeout: 60_000 }).toBe(0);
  } catch (error) {
    running.child.kill();
    throw new Error(`No window opened: ${(await running).stderr}`, { cause: error });
  } finally {
    running.child.kill();
    await running;
  }
}

/** Checks that `command` creates a volume, keeps a file in it across a dismount, and opens the window. */
export async function doesMainJob(box, command) {
  const own = box.command;
  box.command = [command];
  await box.mount(await box.create('a.hc'), 'drive');
  await box.shell('echo kept > drive/file');
  await box.ok('-d');
  await box.mount('a.hc', 'drive');
  expect(await box.shell('cat drive/file')).toBe('kept\n');
  await box.ok('-d');
  await opensWindow(box, command);
  box.command = own;
}
