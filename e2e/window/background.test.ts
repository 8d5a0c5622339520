import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mockDesktop } from '../support/desktop';
import { lacks } from '../support/requirements';
import { PASSWORD, QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';
import {
  closeToTray,
  dialogOf,
  driveRow,
  enterCredentials,
  field,
  launchWindow,
  mountInWindow,
  press,
  reopen,
  see,
  SOON,
  watchTray,
  windowCount,
} from '../support/window';

const isShowing = (app) =>
  app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows().some((each) => each.isVisible()));
const onDisplay = { env: { DISPLAY: process.env.DISPLAY, XAUTHORITY: process.env.XAUTHORITY } };

describe.skipIf(lacks('root'))('with its window hidden, Coffer', () => {
  it("dismounts an ordinary user's volume with no prompt: by hot key, tray, session signals and idleness", async () => {
    const box = userSandbox();
    const screen = sandbox();
    const desktop = await mockDesktop(box);
    const events = {
      DismountOnSessionLocked: 1,
      DismountOnScreenSaver: 1,
      DismountOnPowerSaving: 1,
      DismountOnInactivity: 1,
      MaxVolumeIdleTime: 1,
    };
    const preferences = { ...events, HotkeyModDismountAll: 3, HotkeyCodeDismountAll: 68 };
    await box.create('a.hc', 'ext4');
    screen.start('openbox', [], onDisplay);
    screen.start('trayer', '--edge top --align left --widthtype pixel --width 120 --height 32'.split(' '), onDisplay);
    const xdotool = (words) => screen.run('xdotool', words.split(' '), onDisplay);
    const window = await launchWindow(box, { preferences });
    const tray = await watchTray(window.app);
    await closeToTray(window);

    async function throughTray() {
      await xdotool('mousemove 16 16 click 3 sleep 1');
      if (process.env.COFFER_SCREENSHOTS) {
        await screen.run(
          'import',
          ['-window', 'root', '-crop', '420x380+0+0', join(process.env.COFFER_SCREENSHOTS, 'tray.png')],
          onDisplay,
        );
      }
      await xdotool('key --delay 100 Down Down Down Down Down Down Return');
    }
    // The program's clock runs twenty times as fast from here on.
    const idle = () =>
      window.app.evaluate(() => {
        const { now } = Date;
        const start = now();
        Date.now = () => start + 20 * (now() - start);
      });
    const { lock, screenSaver, shutDown, sleep } = desktop;
    const triggers = { hotKey: () => xdotool('key ctrl+alt+d'), throughTray, lock, screenSaver, shutDown, idle, sleep };
    for (const [name, trigger] of Object.entries(triggers)) {
      box.allowSudo();
      await box.mount('a.hc', '--slot=M', '-m', 'label=<b>&"');
      box.forbidSudo();
      await expect.poll(tray.labels, SOON).toContain('Dismount M: (<b>&&")');
      await trigger();
      await expect.poll(box.list, { ...SOON, message: name }).toEqual([]);
      await expect.poll(async () => String(await tray.labels()), SOON).not.toContain('M:');
    }
    await expect
      .poll(desktop.notifications, SOON)
      .toMatch(/All volumes are dismounted[^]*session was locked[^]*screen saver[^]*went to sleep/);
    expect(await windowCount(window.app)).toBe(0);
  });

  it('says why a volume is still open when force is off, as text', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    const preferences = { DismountOnSessionLocked: 1, ForceAutoDismount: 0 };
    const { directory } = await box.mount(await box.create('a.hc'), '--slot=M');
    fs.copyFileSync('/bin/sleep', box.path('<b>&'));
    box.start(box.path('<b>&'), ['600'], { cwd: directory });
    await closeToTray(await launchWindow(box, { preferences }));
    await expect
      .poll(() => desktop.lock().then(desktop.notifications), SOON)
      .toMatch(/M: is still open.*in use by: &lt;b&gt;&amp;/);
    await desktop.sleep();
    expect(await box.list()).toHaveLength(1);
  });

  it('says from the tray that a volume is nearly full, and offers to expand it', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    const { directory } = await box.mount(await box.create('a.hc', 'exfat', '8M'), '--slot=M');
    await closeToTray(await launchWindow(box));
    const { bavail, bsize } = fs.statfsSync(directory);
    fs.writeFileSync(join(directory, 'filler'), Buffer.alloc(bavail * bsize - 300_000));
    await expect.poll(desktop.notifications, SOON).toMatch(/M: is nearly full.*Expand/);
  });

  it('dismounts at a logout that ends it without warning, but not at a mere crash', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    await box.mount(await box.create('a.hc'), '--slot=M');
    const { app, ended } = await launchWindow(box);
    const watchers = ['--parent', String(app.process().pid), '--full', 'login1/session'];
    await expect.poll(async () => (await box.run('pgrep', watchers)).status, SOON).toBe(0);
    app.process().kill('SIGKILL');
    await ended;
    await box.shell('sleep 3');
    expect(await box.list()).toHaveLength(1);
    await desktop.logOut();
    await expect.poll(box.list, SOON).toEqual([]);
  });

  it('learns of a volume that the command took long to mount', async () => {
    const box = sandbox();
    await box.create('a.hc', 'ext4');
    const window = await launchWindow(box);
    const tray = await watchTray(window.app);
    await closeToTray(window);
    fs.mkdirSync(box.path('slow'));
    fs.writeFileSync(box.path('slow/fuse2fs'), '#!/bin/sh\n/bin/sleep 6\nexec /usr/bin/fuse2fs "$@"\n', {
      mode: 0o755,
    });
    box.env.COFFER_PROGRAM_PATH = `${box.path('slow')}:/usr/sbin:/usr/bin`;
    await box.mount('a.hc', 'drive', '--slot=M', '--no-admin');
    await expect.poll(async () => String(await tray.labels()), SOON).toContain('Dismount M:');
  });

  it('comes back at a second launch, and takes requests from the command line', async () => {
    const box = sandbox();
    await box.create('a.hc');
    const window = await launchWindow(box);
    await press(window.page, 'Exit');
    await expect.poll(() => windowCount(window.app), SOON).toBe(0);
    const page = await reopen(window);
    await expect.poll(() => isShowing(window.app), SOON).toBe(true);
    await box.raw(['/v', 'a.hc', '/l', 'x', '/p', PASSWORD, '/pim', '1', '/a'], onDisplay);
    await see(driveRow(page, 'X')).toContainText(box.path('a.hc'));
    await box.raw(['--action=dismount-all']);
    await see(driveRow(page, 'X')).toHaveText('X:');
  });

  it('mounts a favorite when its folder appears, and one by Volume ID under whatever name its device has', async () => {
    const box = sandbox();
    const preferences = { CachePasswords: 1, IncludePimInCache: 1 };
    await box.shell('mkdir away');
    await box.create('away/a.hc');
    const { volumeId } = await box.mount(await box.create('disk'));
    await box.ok('-d');
    const device = box.loop(box.image('empty', 512));
    const favorites = [
      { path: box.path('here/a.hc'), mountpoint: 'F:\\', mountOnArrival: 1 },
      { path: '/dev/coffer-no-such-device', mountpoint: 'G:\\', mountOnArrival: 1, useVolumeID: 1, ID: volumeId },
    ];
    const window = await launchWindow(box, { favorites, preferences });
    await mountInWindow(window.page, await box.create('first.hc'), PASSWORD);
    await closeToTray(window);
    await box.shell(`sleep 1; mv away here; cat disk > empty; /sbin/losetup --set-capacity ${device}`);
    await expect
      .poll(box.list, SOON)
      .toMatchObject([{ drive: 'F', path: box.path('here/a.hc') }, { drive: 'G', path: device }, { drive: 'M' }]);
    expect(await isShowing(window.app)).toBe(false);
    await expect.poll(() => windowCount(window.app), SOON).toBe(0);
  });

  it('mounts the favorites marked for logon with one password', async () => {
    const box = sandbox();
    const favorites = [1, 1, 0].map((mountOnLogOn, index) => ({ path: box.path(`${index}.hc`), mountOnLogOn }));
    for (const index of favorites.keys()) await box.ok('-c', `${index}.hc`, '--size=1M', '--filesystem=fat', ...QUICK);
    const { page } = await launchWindow(box, {
      favorites,
      args: ['--request={"background":true,"autoMount":["logon"]}'],
    });
    await see(field(page, 'Password')).toBeVisible();
    await enterCredentials(dialogOf(page), PASSWORD);
    await press(page, 'OK');
    await see(driveRow(page, 'D')).toContainText('1.hc/media/root/D');
    expect(await box.list()).toHaveLength(2);
    expect(fs.readFileSync(box.path('.config/autostart/coffer.desktop'), 'utf8')).toMatch(/^Exec=.*logon/m);
  });
});
