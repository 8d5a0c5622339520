import fs from 'node:fs';
import { expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { sandbox } from '../support/sandbox';
import { driveRow, launchWindow, see, SOON } from '../support/window';

it.skipIf(lacks('root'))('the window sees mounts and takes requests after the runtime folder is cleared', async () => {
  const box = sandbox();
  await box.create('a.hc');
  const { page } = await launchWindow(box);
  await box.shell('rm -rf run');
  await expect.poll(() => fs.existsSync(box.path('run/.window')), SOON).toBe(true);
  await box.mount('a.hc', 'drive', '--slot=X', '--no-admin');
  await see(driveRow(page, 'X')).toContainText(box.path('a.hc'));
  await box.raw(['--action=dismount-all']);
  await see(driveRow(page, 'X')).toHaveText('X:');
});
