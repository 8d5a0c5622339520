import fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { READER_FILE } from '../scripts/lib/reader.js';
import { ROOT } from '../scripts/lib/run.js';
import { opensWindow } from './support/installed';
import { lacks } from './support/requirements';
import { hashOf, QUICK, REAL_CACHE, sandbox } from './support/sandbox';
import { answer, checkAccessible, chooseMenu, field, launchWindow, press } from './support/window';

it.skipIf(lacks('root'))('sets up a traveler disk that mounts its volume, and leaves nothing on the host', async () => {
  const box = sandbox();
  const host = sandbox();
  await box.shell(`mkdir "my stick"`);
  await box.create("my stick/it's.hc");
  const { page, close } = await launchWindow(box);
  await chooseMenu(page, 'Tools', 'Traveler Disk Setup');
  await field(page, 'Root folder of the disk').fill(box.path('my stick'));
  await field(page, 'Volume to mount').fill(box.path("my stick/it's.hc"));
  await field(page, 'Drive letter').selectOption('T:');
  await page.getByRole('checkbox', { name: /file manager/ }).uncheck();
  await checkAccessible(page, 'traveler');
  await press(page, 'Create');
  await answer(page, 'Coffer is copied');
  await close();

  const stick = host.path('moved');
  fs.renameSync(box.path('my stick'), stick);
  expect(hashOf(join(stick, 'coffer-reader.html'))).toBe(hashOf(join(ROOT, READER_FILE)));
  const mounted = await host.run(join(stick, 'mount-volume.sh'), ['-t', '--non-interactive', ...QUICK]);
  expect(mounted).toMatchObject({ status: 0 });
  expect(await host.list()).toMatchObject([{ drive: 'T', path: join(stick, "it's.hc") }]);
  const saved = await host.run(join(stick, 'Coffer/coffer'), ['-t', '--save-preferences', '-m', 'ro']);
  expect(saved).toMatchObject({ status: 0 });
  await opensWindow(host, join(stick, 'Coffer/coffer'));
  expect([fs.readdirSync(join(stick, 'Coffer/Settings')), fs.existsSync(host.path('.config'))]).toEqual([
    ['Configuration.xml'],
    false,
  ]);
});

it("does not replace a file of the user's own that has the reader's name", async () => {
  const box = sandbox();
  Object.assign(box.env, REAL_CACHE);
  fs.writeFileSync(box.path('coffer-reader.html'), 'my notes');
  expect(await box.fails('--traveler-disk', '.')).toContain('coffer-reader.html');
  expect(fs.readFileSync(box.path('coffer-reader.html'), 'utf8')).toBe('my notes');
});
