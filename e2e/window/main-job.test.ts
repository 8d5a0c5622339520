import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createXts, deriveKeys, xtsDecrypt } from '../../native/addon/crypto';
import { foundInMemory } from '../support/memory';
import { lacks } from '../support/requirements';
import { filesIn, FIXTURES, manifestIn, MIB, PASSWORD, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';
import {
  answer,
  answerPicker,
  checkAccessible,
  dialogOf,
  driveRow,
  enterCredentials,
  field,
  launchWindow,
  mountInWindow,
  newPasswordSteps,
  nextWindow,
  openPasswordDialog,
  press,
  see,
  wizardStep,
} from '../support/window';

/** The tutorial, with every default left alone. */
async function createContainer({ app, page }, path, password) {
  const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
  await wizardStep(wizard, 'Create a Volume');
  await wizardStep(wizard, 'Volume Type');
  await answerPicker(app, path);
  await wizardStep(wizard, 'Volume Location', async () => {
    await press(wizard, 'Select File…');
    await see(field(wizard, 'Volume path')).toHaveValue(path);
  });
  expect(await app.evaluate(() => globalThis.lastPicker.filters)).toBeUndefined();
  await wizardStep(wizard, 'Encryption Options');
  await wizardStep(wizard, 'Volume Size', () => field(wizard, 'Size').fill('250'));
  await wizardStep(wizard, 'Volume Password', async () => {
    for (const label of ['Password', 'Confirm password']) await field(wizard, label).fill(password);
    await see(wizard.getByText('Strong', { exact: true })).toBeVisible();
  });
  await wizardStep(wizard, 'Volume Format', undefined, 'Create');
  await wizardStep(wizard, 'Volume Created', undefined, 'Exit');
}

describe.skipIf(lacks('root'))('the window', () => {
  it.each([
    ['root', sandbox],
    ['a user with no sudo and no polkit', userSandbox],
  ])('creates a container, mounts it on M:, and keeps files, as %s', async (_, makeSandbox) => {
    const box = makeSandbox();
    const password = ' æé😀 walnut quarry fjord lantern ';
    const window = await launchWindow(box);
    const { page } = window;
    await createContainer(window, box.path('my volume'), password);
    expect(fs.statSync(box.path('my volume')).size).toBe(250 * MIB);
    fs.writeFileSync(box.path('original'), randomBytes(5 * MIB));

    for (const script of ['cp original "$drive"', 'cmp original "$drive/original"']) {
      const dialog = await openPasswordDialog(page, box.path('my volume'));
      await field(dialog, 'Password').fill(password);
      await page.keyboard.press('Enter');
      if (box.name) await answer(page, 'without administrator rights?', 'Yes');
      await see(driveRow(page, 'M')).toContainText(/my volume\/.*\/M249 MiB\d+ MiBAESNormal/);
      await box.shell(`drive=${(await box.list())[0].directory}; ${script}`);
      await press(page, 'Dismount');
      await see(driveRow(page, 'M')).toHaveText('M:');
    }
    await box.mount('my volume', '-p', password, '--no-admin');
    await see(driveRow(page, 'A')).toContainText('my volume');
  });

  it("mounts VeraCrypt's volume by keyboard, which outlives a killed window", async () => {
    const box = sandbox();
    const entry = manifestIn(FIXTURES).find(({ file }) => file === 'ext4-default.hc');
    const first = await launchWindow(box);
    await field(first.page, 'Volume path').fill(box.copy(join(FIXTURES, entry.file)));
    await first.page.getByRole('grid').focus();
    for (const key of ['m', 'Enter']) await first.page.keyboard.press(key);
    await see(field(first.page, 'Password')).toBeFocused();
    await first.page.keyboard.type('wrong\n');
    await see(dialogOf(first.page)).toContainText(/Trying .*SHA/);
    await dialogOf(first.page).getByRole('button', { name: 'Cancel' }).press('Enter');
    await see(dialogOf(first.page).getByRole('progressbar')).toBeHidden();
    await checkAccessible(first.page, 'password');
    await field(first.page, 'Password').fill(entry.password);
    await first.page.keyboard.press('Enter');
    await see(driveRow(first.page, 'M')).toContainText('ext4-default.hc');
    first.app.process().kill('SIGKILL');
    await first.ended;
    expect(filesIn('/media/root/M')).toEqual(entry.files);
    expect(await box.ok('--list')).toMatch(/^13: /);

    const { page } = await launchWindow(box);
    await driveRow(page, 'M').click();
    await see(driveRow(page, 'M')).toContainText(/MiB.*iB/);
    await checkAccessible(page, 'main');
    await press(page, 'Volume Properties…');
    await see(dialogOf(page)).toContainText('HMAC-SHA-512');
    await checkAccessible(page, 'properties');
    await page.keyboard.press('Escape');

    const { child } = box.start('sleep', ['600'], { cwd: '/media/root/M' });
    await press(page, 'Dismount');
    await answer(page, `sleep (${child.pid})`, 'Force Dismount');
    await see(driveRow(page, 'M')).toHaveText('M:');
  });

  it('keeps a file through an aborted format, and retries a last step that lacked rights', async () => {
    const box = userSandbox({ fuse: false });
    await box.shell('echo precious > a.hc');
    const { app, page } = await launchWindow(box);
    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    await wizardStep(wizard, 'Create a Volume');
    await wizardStep(wizard, 'Volume Type');
    await wizardStep(wizard, 'Volume Location', () => field(wizard, 'Volume path').fill(box.path('a.hc')));
    const describeVolume = async (size) => {
      await wizardStep(wizard, 'Volume Size', () => field(wizard, 'Size').fill(size));
      await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
      await wizardStep(wizard, 'Volume Format', () => field(wizard, 'Filesystem').selectOption('Ext4'), 'Create');
      await answer(wizard, 'already exists', 'Yes');
    };
    await wizardStep(wizard, 'Encryption Options');
    await describeVolume('4000');
    await wizard.getByText(/^Speed: .*\/s$/).waitFor();
    await press(wizard, 'Abort');
    for (let step = 0; step < 3; step++) await press(wizard, 'Back');
    expect(fs.readFileSync(box.path('a.hc'), 'utf8')).toBe('precious\n');
    expect(fs.readdirSync(box.folder).filter((name) => name.includes('part'))).toEqual([]);

    await describeVolume('8');
    await answer(wizard, 'has been kept');
    box.allowSudo();
    await press(wizard, 'Retry');
    await press(wizard, 'Mount It Now');
    await see(driveRow(page, 'C')).toContainText('a.hc');
    await box.shell(`touch /media/${box.name}/C/file`);
  });

  it('shows a lost volume and frees its letter, and checks a filesystem', async () => {
    const box = sandbox();
    const { serverPid } = await box.mount(await box.create('a.hc', 'ext4'), '--slot=C');
    const { page } = await launchWindow(box);
    await driveRow(page, 'C').click({ button: 'right' });
    await page.getByRole('menuitem', { name: 'Check Filesystem' }).click();
    await see(dialogOf(page, 'Check Filesystem').getByRole('textbox')).toHaveValue(/Pass 5/);
    await checkAccessible(page, 'check');
    await press(page, 'Close');
    process.kill(serverPid, 'SIGKILL');
    await see(driveRow(page, 'C')).toContainText('Lost');
    await press(page, 'Dismount All');
    await see(driveRow(page, 'C')).toHaveText('C:');
  });

  it('mounts from the cache, and after Wipe Cache holds no key in its main process', async () => {
    const box = sandbox();
    const preferences = { CachePasswords: 1, IncludePimInCache: 1 };
    const path = await box.create('a.hc');
    const { page, app } = await launchWindow(box, { preferences });
    await mountInWindow(page, path, PASSWORD);
    await press(page, 'Dismount');
    await press(page, 'Mount');
    await press(page, 'Dismount');
    await see(driveRow(page, 'M')).toHaveText('M:');

    const header = fs.readFileSync(path).subarray(0, 512);
    let headerKey;
    const onKey = (_index, key) => {
      headerKey = Buffer.from(key);
      return true;
    };
    await deriveKeys(
      Buffer.from(PASSWORD),
      [{ kdf: 'sha512', iterations: 16_000, salt: header.subarray(0, 64), bytes: 64 }],
      { onKey },
    );
    xtsDecrypt(createXts(['aes'], headerKey), header.subarray(64), 0);
    expect(header.toString('latin1', 64, 68)).toBe('VERA');
    const halves = (name, key) => [0, 16, 32, 48].map((at) => [`${name} ${at}`, key.subarray(at, at + 16)]);
    const needles = Object.fromEntries([
      ...halves('header key', headerKey),
      ...halves('master key', header.subarray(256)),
      ['path', Buffer.from(path)],
    ]);
    await press(page, 'Wipe Cache');
    await answer(page, 'cache is wiped');
    expect(foundInMemory(app.process().pid, needles)).toEqual(['path']);
    await press(page, 'Mount');
    await enterCredentials(dialogOf(page, /^Enter password/), 'wrong');
    await press(page, 'OK');
    await see(dialogOf(page)).toContainText('are wrong');
  });
});

it('confines its pages, and checks every call', async () => {
  const { page, app } = await launchWindow();
  const ask = (name, input) => page.evaluate((message) => window.coffer.call(message), { id: 1, name, input });
  for (const reply of [
    await ask('constructor'),
    await ask('dismount', { slot: '../1', force: true }),
    await ask('openInFileManager', '/etc'),
  ]) {
    expect(reply).toMatchObject({ ok: false });
  }
  expect(await page.evaluate(() => [typeof require, typeof process, window.open('coffer://app/index.html')])).toEqual([
    'undefined',
    'undefined',
    null,
  ]);
  expect(
    await app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].webContents.getLastWebPreferences()),
  ).toMatchObject({ sandbox: true, contextIsolation: true });
  await page.evaluate(() => {
    location.href = 'coffer://app/coffer.svg';
  });
  expect(await page.evaluate(() => new Promise((resolve) => setTimeout(() => resolve(location.hash), 300)))).toBe(
    '#main',
  );
});
