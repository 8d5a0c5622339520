import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mockDesktop } from '../support/desktop';
import { ON_DISPLAY } from '../support/display';
import { lacks } from '../support/requirements';
import { PASSWORD, QUICK, sandbox } from '../support/sandbox';
import {
  answer,
  answerPicker,
  checkAccessible,
  chooseMenu,
  dialogOf,
  driveRow,
  enterCredentials,
  field,
  launchWindow,
  mountInWindow,
  newPasswordSteps,
  nextWindow,
  onPage,
  openPasswordDialog,
  press,
  see,
  skipPageChecks,
  SOON,
  stored,
  windowCount,
  wizardStep,
} from '../support/window';

skipPageChecks();

/** Escape closes the window before Playwright has heard that the key is up. */
const escapeFrom = (page) => Promise.all([page.waitForEvent('close'), page.keyboard.down('Escape').catch(() => {})]);

describe.skipIf(lacks('root'))('in daily use, the window', () => {
  it("offers three first steps, takes a file manager's folder, and shows a favorite's name, space and backup", async () => {
    const box = sandbox();
    const { app, page } = await launchWindow(box);
    const steps = page.getByRole('group', { name: 'First steps' });
    await see(steps.getByRole('button')).toHaveText([/^Create a volume/, /^Encrypt a folder/, /^Open a volume/]);
    await checkAccessible(page, 'first-start');
    fs.mkdirSync(box.path('My Letters'));
    const wizard = await nextWindow(app, () => box.raw(['--create', '--from=My Letters'], { env: ON_DISPLAY }));
    await see(wizard.getByRole('textbox').first()).toHaveValue(box.path('My Letters'));
    await escapeFrom(wizard);

    await answerPicker(app, await box.create('Taxes.hc'));
    await steps.getByRole('button', { name: 'Open a volume' }).click();
    await enterCredentials(dialogOf(page), PASSWORD);
    await press(page, 'OK');
    await see(steps).toBeHidden();
    await chooseMenu(page, 'Favorites', 'Add Mounted Volume to Favorites');
    await press(page, 'OK');
    await see(dialogOf(page)).toBeHidden();
    await box.ok('--backup', 'Taxes.hc', 'backup.hc', ...QUICK);
    await box.raw([], { env: ON_DISPLAY });
    await press(page, 'Dismount');
    await see(driveRow(page, 'A')).toHaveText(/^A:Taxes\.hcNot mounted.*Last backup: .*7\.\d+ MiB$/);
    await checkAccessible(page, 'favorite-row');
  });

  it('replaces a mistyped password, shows the layout, keeps a folder, and closes at Escape', async () => {
    const box = sandbox();
    const path = await box.create('v.hc', 'ext4');
    await box.run('setxkbmap', ['de'], { env: ON_DISPLAY });
    box.cleanups.push(() => box.run('setxkbmap', ['us'], { env: ON_DISPLAY }));
    const { app, page } = await launchWindow(box);
    const dialog = await openPasswordDialog(page, path);
    await see(dialog).toContainText('QWERTZ');
    await field(page, 'Password').dispatchEvent('keydown', { code: 'KeyF', key: 'а' });
    await see(field(page, 'Password')).toHaveAccessibleDescription('Keyboard layout: Cyrillic');
    await checkAccessible(page, 'password-layout');
    await page.keyboard.type('wrong\nagain');
    await see(field(page, 'Password')).toHaveValue('again');
    await page.keyboard.press('Escape');
    await see(dialog).toBeHidden();

    await box.mount(path, 'taxes', '--slot=T');
    await see(field(page, 'Volume path')).toHaveValue(path);
    await see(driveRow(page, 'T')).toContainText('taxes');
    await chooseMenu(page, 'Favorites', 'Add Mounted Volume to Favorites');
    await see(field(page, 'Folder to mount on (optional)')).toHaveValue(box.path('taxes'));
    await checkAccessible(page, 'favorite-folder');
    await press(page, 'OK');
    await see(dialogOf(page)).toBeHidden();
    expect(stored(box, 'Favorite Volumes.xml')).toContain(`mountpoint="${box.path('taxes')}"`);

    await escapeFrom(await nextWindow(app, () => chooseMenu(page, 'Help', "User's Guide")));
    await escapeFrom(await nextWindow(app, () => press(page, 'Create Volume')));
    expect(await windowCount(app)).toBe(1);
  });

  it("makes a volume for Linux beside a favorite's letter, warns when it fills, expands it, and ends at an eject", async () => {
    const box = sandbox();
    const { app, page } = await launchWindow(box, { favorites: [{ path: box.path('other.hc'), mountpoint: 'C:\\' }] });
    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    for (const title of ['Create a Volume', 'Volume Type', 'Volume Location', 'Encryption Options']) {
      await wizardStep(wizard, title);
    }
    await wizardStep(wizard, 'Volume Size', () => field(wizard, 'Size').fill('8'));
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await wizardStep(wizard, 'Volume Format', () => checkAccessible(wizard, 'format-usage'), 'Create');
    await press(wizard, 'Mount It Now');
    await see(wizard.getByText('It is mounted as D:')).toBeVisible();
    await press(wizard, 'Exit');
    await box.shell(`cd /media/root/D; touch 'a:b?' Twin twin; ln -s twin link; [ $(ls | grep -ci twin) = 2 ]
      fallocate -l $(($(df --output=avail . | tail -1) - 300))K filler`);
    await see(page.getByRole('note')).toHaveText('D: is nearly full.');
    await checkAccessible(page, 'nearly-full');

    const resize = await nextWindow(app, () => press(page, 'Expand…'));
    await wizardStep(resize, 'Volume Location');
    await answer(resize, 'again afterwards', 'Yes');
    await wizardStep(resize, 'Volume Password', async () => {
      await see(field(resize, 'Volume PIM')).toHaveValue('1');
      await field(resize, 'Password').fill('wrong');
    });
    await answer(resize, /password/i);
    await see(field(resize, 'Password')).toBeFocused();
    await expect.poll(() => field(resize, 'Password').evaluate((box) => box.selectionStart), SOON).toBe(0);
    await resize.keyboard.type(`${PASSWORD}\n`);
    await resize.getByRole('radio', { name: 'Expand' }).waitFor();
    await press(resize, 'Next');
    await wizardStep(resize, 'New Size', () => field(resize, 'New size').fill('16'), 'Expand');
    await onPage(resize, 'Volume Expanded');
    await see(page.getByRole('note')).toBeHidden();
    expect(fs.readlinkSync('/media/root/D/link')).toBe('twin');

    const [{ device }] = await box.list();
    const listing = device.replace('/dev/', '/run/coffer-devices/');
    expect(fs.readFileSync(listing, 'utf8')).toBe(
      'COFFER_OWNER=root\nUDISKS_NAME="My Volume"\nID_FS_LABEL_ENC="My Volume"\n',
    );
    await expect.poll(async () => (await box.run('umount', ['/media/root/D'])).status, SOON).toBe(0);
    await expect.poll(box.list, SOON).toEqual([]);
  });

  it('says what an eject has lost', async () => {
    const box = sandbox();
    const path = await box.create('v.hc', 'ext4');
    const { page } = await launchWindow(box);
    await mountInWindow(page, path, PASSWORD);
    const [{ directory }] = await box.list();
    await box.shell(`echo unsaved >${directory}/file; truncate --size=1M v.hc; umount ${directory}`);
    await expect.poll(box.list, SOON).toEqual([]);
    // An alarm may have come first.
    await see(async () => {
      const words = await dialogOf(page).innerText();
      await press(page, 'OK');
      expect(words).toContain('was dismounted, but');
    }).toPass(SOON);
    expect(fs.readdirSync(box.path('run')).join()).not.toContain('ejected');
  });

  it('goes on dismounting while a disk stalls in the middle of a mount, and does not let that mount through', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    await box.shell('mkdir disk host; head -c 64 /dev/urandom >key; mkfifo pipe');
    await box.create('disk/slow.hc', 'fat', '1M', '--keyfiles=key');
    const path = box.path('host/slow.hc');
    const { child: host } = box.start('bindfs', [
      '-f',
      '-o',
      'attr_timeout=0,entry_timeout=0,direct_io',
      'disk',
      'host',
    ]);
    box.cleanups.push(() => box.run('umount', ['-l', 'host']));
    await expect.poll(() => fs.existsSync(path), SOON).toBe(true);
    await box.mount(await box.create('well.hc'), '--slot=D');
    const { app, page } = await launchWindow(box, { preferences: { DismountOnSessionLocked: 1 } });
    await box.raw([path, '--keyfiles=pipe', '--hash=sha512'], { env: ON_DISPLAY });
    await enterCredentials(dialogOf(page), PASSWORD);
    // The keyfile is read after the container has been opened, so the disk stalls between two steps of the mount.
    const stalling = box.shell(`exec 3>pipe; kill -STOP ${host.pid}; cat key >&3`);
    try {
      await press(page, 'OK');
      await stalling;
      const waits = () => box.shell(`cat /proc/${app.process().pid}/task/*/wchan || true`);
      await expect.poll(waits, SOON).toMatch(/request_wait_answer|fuse/);
      await desktop.lock();
      await see(dialogOf(page)).toBeHidden();
      await see(driveRow(page, 'D')).toHaveText('D:');
    } finally {
      host.kill('SIGCONT');
    }
    await expect.poll(async () => (await box.run('flock', ['--nonblock', path, 'true'])).status, SOON).toBe(0);
    await expect.poll(box.list, SOON).toEqual([]);
  });
});
