// Nautilus and Dolphin need their desktops, and are tested in e2e/machines/wayland.test.ts.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { FILE_MANAGER_FILES } from '../../scripts/packaging/file-managers.js';
import { ON_DISPLAY } from '../support/display';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import { dialogOf, enterCredentials, launchWindow, nextWindow, press, see, SOON } from '../support/window';

/** Gives the sandbox what the package installs for file managers, and a `coffer` on its PATH. */
function installMenus(box) {
  for (const { path, make } of FILE_MANAGER_FILES) {
    fs.mkdirSync(dirname(box.path(path)), { recursive: true });
    fs.writeFileSync(box.path(path), make());
  }
  fs.writeFileSync(box.path('bin/coffer'), `#!/bin/sh\nexec ${box.command.join(' ')} "$@"\n`, { mode: 0o755 });
}

/** Opens Thunar on a folder with one item, and chooses from that item's Send To menu with the keys in `choice`. */
async function sendTo(box, folder, choice) {
  const env = { ...ON_DISPLAY, XDG_DATA_DIRS: `${box.path('usr/share')}:/usr/share` };
  const xdotool = (words) => box.run('xdotool', words.split(' '), { env });
  const find = async () => (await xdotool(`search --onlyvisible --name ^${folder}`)).stdout.trim();
  box.start('thunar', [box.path(folder)], { env });
  await expect.poll(find, SOON).not.toBe('');
  await xdotool(`windowactivate --sync ${await find()} sleep 2 key --delay 500 ctrl+a Menu s ${choice} Return`);
}

describe.skipIf(lacks('root'))("in Thunar's Send To menu, Coffer", () => {
  it('mounts a container and encrypts a folder, whatever their names', async () => {
    const box = sandbox();
    const { app, page } = await launchWindow(box);
    installMenus(box);
    box.start('openbox', [], { env: ON_DISPLAY });
    const letters = box.path("folders/Ann's $HOME 100%");
    fs.mkdirSync(letters, { recursive: true });
    fs.mkdirSync(box.path('containers'));
    const path = await box.create("containers/-Ann's $HOME 100%.hc", 'fat', '1M');

    await sendTo(box, 'containers', 'End');
    await enterCredentials(dialogOf(page), PASSWORD);
    await press(page, 'OK');
    await expect.poll(box.list, SOON).toMatchObject([{ path }]);

    // The entries are sorted, so this one stands above Mail Recipient.
    const wizard = await nextWindow(app, () => sendTo(box, 'folders', 'End Up'));
    await see(wizard.getByRole('textbox').first()).toHaveValue(letters);
  });
});
