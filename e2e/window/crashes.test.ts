import { expect, it } from 'vitest';
import { coreLimitOf, HAS_NO_DUMPS } from '../support/core-dumps';
import { lacks } from '../support/requirements';
import { userSandbox } from '../support/users';
import { launchWindow } from '../support/window';

it.skipIf(lacks('root') || HAS_NO_DUMPS)('lets neither the window nor its pages leave a dump', async () => {
  const { app } = await launchWindow(userSandbox());
  const { pids, crashReporter } = await app.evaluate(({ webContents, crashReporter }) => ({
    pids: [process.pid, ...webContents.getAllWebContents().map((contents) => contents.getOSProcessId())],
    crashReporter: crashReporter.getParameters(),
  }));
  expect(pids.map(coreLimitOf)).toEqual(['1', '1']);
  expect(crashReporter).toEqual({});
});
