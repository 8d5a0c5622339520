import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/lib/run.js';
import { mockShortcutsPortal } from '../support/desktop';
import { ON_DISPLAY } from '../support/display';
import { lacks } from '../support/requirements';
import { isRunning, PASSWORD, REAL_CACHE, sandbox } from '../support/sandbox';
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
  newPasswordSteps,
  nextWindow,
  press,
  see,
  skipPageChecks,
  SOON,
  wizardStep,
} from '../support/window';

skipPageChecks();

/** GTK drops an entry that is old, or names no application. */
const anotherProgramsList = (now = new Date().toISOString()) => `
<xbel version="1.0" xmlns:bookmark="http://www.freedesktop.org/standards/desktop-bookmarks"
      xmlns:mime="http://www.freedesktop.org/standards/shared-mime-info">
  <bookmark href="file:///letter.odt" added="${now}" modified="${now}" visited="${now}">
    <info><metadata owner="http://freedesktop.org"><mime:mime-type type="text/plain"/><bookmark:applications>
      <bookmark:application name="writer" exec="writer" modified="${now}" count="1"/>
    </bookmark:applications></metadata></info>
  </bookmark>
</xbel>`;

/** The desktop's own chooser, worked by keyboard under a window manager. */
function realChooser(box) {
  const xdotool = (...words) => box.run('xdotool', words, { env: ON_DISPLAY });
  const find = async (title) => (await xdotool('search', '--onlyvisible', '--name', `^${title}`)).stdout.trim();
  box.start('openbox', [], { env: ON_DISPLAY });
  return async function choose(title, path, accept = 'alt+s') {
    await expect.poll(() => find(title), SOON).not.toBe('');
    await xdotool('windowactivate', '--sync', await find(title), 'sleep', '0.5', 'key', 'ctrl+l', 'ctrl+a');
    await xdotool('type', '--delay', '20', path);
    // Chromium gives its chooser no default button, so Enter does not save. The button does nothing until the name has
    // been looked up.
    await expect
      .poll(() => xdotool('sleep', '0.5', 'key', accept, 'sleep', '0.5').then(() => find(title)), SOON)
      .toBe('');
  };
}

describe.skipIf(lacks('root'))('on the desktop, Coffer', () => {
  it('leaves the name of no container, keyfile or backup in the home folder', async () => {
    const box = sandbox();
    const elsewhere = sandbox();
    const names = ['zq-container', 'zq-keys/zq-keyfile', 'zq-backup'];
    const [container, keyfile, backup] = names.map((name) => elsewhere.path(name));
    await elsewhere.shell(`mkdir zq-keys; head -c 64 /dev/urandom > ${keyfile}`);
    const recent = box.path('.local/share/recently-used.xbel');
    fs.mkdirSync(box.path('.local/share'), { recursive: true });
    fs.writeFileSync(recent, anotherProgramsList());
    const choose = realChooser(box);
    const window = await launchWindow(box);
    const { app, page } = window;
    const addKeyfile = async (scope) => {
      await press(scope, 'Keyfiles…');
      await press(scope, 'Add Files…');
      await choose('Select Keyfiles', keyfile, 'alt+o');
      await see(scope.getByRole('row', { name: keyfile })).toBeVisible();
      await press(dialogOf(scope, /^Keyfiles$/), 'OK');
    };

    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    for (const title of ['Create a Volume', 'Volume Type']) await wizardStep(wizard, title);
    await wizardStep(wizard, 'Volume Location', async () => {
      await press(wizard, 'Select File…');
      await choose('Volume Location', container);
      await see(field(wizard, 'Volume path')).toHaveValue(container);
    });
    await wizardStep(wizard, 'Encryption Options');
    await wizardStep(wizard, 'Volume Size', () => field(wizard, 'Size').fill('2'));
    await addKeyfile(wizard);
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await wizardStep(wizard, 'Volume Format', undefined, 'Create');
    await press(wizard, 'Mount It Now');
    await press(wizard, 'Open in File Manager');
    await press(wizard, 'Exit');
    await press(page, 'Dismount');
    await see(driveRow(page, 'C')).toHaveText('C:');

    await chooseMenu(page, 'Tools', 'Backup Volume Header');
    await enterCredentials(dialogOf(page), PASSWORD);
    await addKeyfile(page);
    await press(page, 'OK');
    await answer(page, 'hold a hidden volume?', 'No');
    await choose('Backup Volume Header', backup);
    await answer(page, 'backup is saved');
    expect(fs.existsSync(backup)).toBe(true);

    await answerPicker(app);
    await chooseMenu(page, 'Settings', 'Default Keyfiles');
    await press(page, 'Add Files…');
    await expect.poll(() => app.evaluate(() => globalThis.lastPicker?.defaultPath), SOON).toBe(box.folder);
    await app.evaluate(({ app }) => app.quit());
    await window.ended;
    // The second pattern is the same in UTF-16, as Chromium stores text.
    const search = await box.run('grep', ['-rlaP', 'zq-[ckb][oea]|z\\0q\\0-\\0', '.']);
    expect(search).toMatchObject({ status: 1, stdout: '' });
    expect(fs.readFileSync(recent, 'utf8')).toContain('letter.odt');
  });

  it('lets the command that started it end once it is in the tray', async () => {
    const box = sandbox();
    const launcher = box.start(box.command[0], box.command.slice(1), { env: { ...ON_DISPLAY, ...REAL_CACHE } });
    const ended = new Promise((resolve) => launcher.child.once('exit', resolve));
    await expect.poll(() => fs.existsSync(box.path('run/.window')), SOON).toBe(true);
    const { pid } = launcher.child;
    const electron = Number(fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));
    box.cleanups.push(() => isRunning(electron) && process.kill(electron, 'SIGKILL'));
    await box.raw(['--action=show-hide']);
    expect(await ended).toBe(0);
    expect(isRunning(electron)).toBe(true);
    await box.raw(['--action=force-dismount-all-wipe-exit']);
    await expect.poll(() => isRunning(electron), SOON).toBe(false);
  });
});

it("asks Wayland's portal for its hot keys by name, acts on them, and gives back one that has been replaced", async () => {
  const box = sandbox();
  box.env.XDG_SESSION_TYPE = 'wayland';
  const portal = await mockShortcutsPortal(box);
  const { app, page } = await launchWindow(box, { args: ['--ozone-platform=x11'] });
  const assign = async (action, key) => {
    await chooseMenu(page, 'Settings', 'Hot Keys');
    await see(page.getByRole('note')).toContainText('On Wayland the desktop decides');
    await press(page, 'Reset');
    await page.getByRole('row', { name: action }).click();
    await field(page, 'Key to assign').press(key);
    await press(page, 'OK');
    await see(dialogOf(page)).toBeHidden();
  };
  const isVisible = async () => (await app.browserWindow(page)).evaluate((window) => window.isVisible());
  await assign('Show/Hide', 'h');
  await expect.poll(portal.calls, SOON).toMatch(/BindShortcuts.*show-hide-Ctrl\+Alt\+H.*Show\/Hide.*CTRL\+ALT\+h/);
  expect(fs.readdirSync(join(ROOT, 'assets/linux'))).toContain(
    `${/Register "([\w.]+)"/.exec(portal.calls())[1]}.desktop`,
  );

  await assign('Show/Hide', 'PageUp');
  await expect.poll(portal.calls, SOON).toContain('CTRL+ALT+Prior');
  await portal.press('show-hide-Ctrl+Alt+H');
  await chooseMenu(page, 'Settings', 'Hot Keys');
  await checkAccessible(page, 'hot-keys-wayland');
  expect(await isVisible()).toBe(true);
  await page.keyboard.press('Escape');
  await portal.press('show-hide-Ctrl+Alt+PageUp');
  await expect.poll(async () => page.isClosed() || !(await isVisible().catch(() => false)), SOON).toBe(true);
});
