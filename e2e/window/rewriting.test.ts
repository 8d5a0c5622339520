// Shrinking, compacting and re-encrypting in the window, and resuming what was paused.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { failingSector } from '../support/failing-sector';
import { lacks } from '../support/requirements';
import { MIB, PASSWORD, QUICK, sandbox } from '../support/sandbox';
import {
  answer,
  checkAccessible,
  chooseMenu,
  dialogOf,
  enterCredentials,
  field,
  launchWindow,
  nextWindow,
  openPasswordDialog,
  press,
  see,
  stored,
  wizardStep,
} from '../support/window';

const NEW_PASSWORD = 'the other long passphrase';
const HIDDEN_PASSWORD = 'a passphrase for the hidden one';
const NO_HIDDEN_VOLUME = 'This volume holds no hidden volume';

/** Mounts the volume on the sandbox's folder `files`, runs `script`, and returns the volume as --json lists it. */
async function whileMounted(box, path, password, script) {
  fs.mkdirSync(box.path('files'), { recursive: true });
  const volume = await box.mount(path, box.path('files'), '-p', password, '--pim=1', '--hash=sha512');
  await box.shell(script);
  await box.ok('-d');
  return volume;
}

const storeFile = (box, path, password = PASSWORD) =>
  whileMounted(box, path, password, 'test -e original || head -c 1M /dev/urandom > original; cp original files/');
const checkFile = (box, path, password = PASSWORD) => whileMounted(box, path, password, 'cmp original files/original');

/** Starts the window with a sector of `path` that stalls while the sandbox has a file `slow`, and fails while it has `bad`. */
async function launchWithFailingSector(box, path, offset) {
  box.env.LD_PRELOAD = failingSector(box, path, offset);
  const window = await launchWindow(box);
  delete box.env.LD_PRELOAD;
  return window;
}

/** Opens the Resize wizard for the path in the main window, and goes as far as the page of `action`. */
async function startResizing({ app, page }, action) {
  const wizard = await nextWindow(app, () => chooseMenu(page, 'Tools', 'Resize Volume'));
  await wizardStep(wizard, 'Volume Location');
  await wizardStep(wizard, 'Volume Password', () => enterCredentials(wizard, PASSWORD));
  await wizardStep(wizard, 'What to Do', () => wizard.getByRole('radio', { name: action }).check());
  return wizard;
}

/** Fills in Change Password with new keys, as far as the question about a hidden volume. */
async function startReplacingKeys(page, path, algorithm) {
  await field(page, 'Volume path').fill(path);
  await chooseMenu(page, 'Volumes', 'Change Volume Password');
  await enterCredentials(page.getByRole('group', { name: 'Current' }), PASSWORD);
  const next = page.getByRole('group', { name: 'New' });
  for (const label of ['Password', 'Confirm password']) await field(next, label).fill(NEW_PASSWORD);
  await field(page, 'Also replace the keys').check();
  await field(page, 'Encryption Algorithm').selectOption(algorithm);
  await checkAccessible(page, 'replace-keys');
  await press(page, 'OK');
  await answer(page, 'below the default', 'Yes');
}

describe.skipIf(lacks('root'))('the window', () => {
  it('compacts and shrinks a container, but only on the word that it holds no hidden volume', async () => {
    const box = sandbox();
    const path = await box.create('a.hc', 'fat', '24M');
    await storeFile(box, path);
    const window = await launchWindow(box);
    await field(window.page, 'Volume path').fill(path);
    async function giveWord(wizard, button) {
      await see(wizard.getByRole('button', { name: button })).toBeDisabled();
      await field(wizard, NO_HIDDEN_VOLUME).check();
    }

    let wizard = await startResizing(window, 'Compact');
    await wizardStep(wizard, 'Give Back Free Space', () => giveWord(wizard, 'Compact'), 'Compact');
    await see(wizard.getByText(/^2\d\.\d MiB have been given back/)).toBeVisible();
    await wizardStep(wizard, 'Volume Compacted', undefined, 'Exit');
    expect(fs.statSync(path).size).toBe(24 * MIB);
    expect(fs.statSync(path).blocks * 512).toBeLessThan(4 * MIB);

    wizard = await startResizing(window, 'Shrink');
    await field(wizard, 'New size').fill('0.5');
    await see(wizard.getByText(/^The files need a volume of about/)).toBeVisible();
    await wizardStep(wizard, 'New Size', () => giveWord(wizard, 'Shrink'), 'Shrink');
    await answer(wizard, /too small|at least/);
    await field(wizard, 'New size').fill('16');
    await press(wizard, 'Shrink');
    await wizardStep(wizard, 'Volume Shrunk', undefined, 'Exit');
    expect(fs.statSync(path).size).toBe(16 * MIB);

    wizard = await startResizing(window, 'Shrink');
    await field(wizard, 'As small as possible').check();
    await wizardStep(wizard, 'New Size', () => giveWord(wizard, 'Shrink'), 'Shrink');
    await wizardStep(wizard, 'Volume Shrunk', undefined, 'Exit');
    expect(fs.statSync(path).size).toBeLessThan(8 * MIB);
    await checkFile(box, path);
  });

  it('replaces the keys of a volume and its hidden one, with a pause', async () => {
    const box = sandbox();
    const path = await box.create('a.hc', 'fat', '80M');
    await storeFile(box, path);
    const hidden = ['--volume-type=hidden', '--size=4M', '--filesystem=fat', '--force'];
    await box.ok('--create', path, ...hidden, '-p', HIDDEN_PASSWORD, '--pim=1', '--hash=sha512');
    await storeFile(box, path, HIDDEN_PASSWORD);
    const { page } = await launchWithFailingSector(box, path, 8 * MIB);
    fs.writeFileSync(box.path('slow'), '');

    await startReplacingKeys(page, path, 'Serpent');
    await see(dialogOf(page)).toContainText('hold a hidden volume?');
    await checkAccessible(page, 'replace-keys-hidden');
    await press(page, 'Yes');
    await enterCredentials(dialogOf(page, /hidden volume/), HIDDEN_PASSWORD);
    await press(page, 'OK');
    await see(dialogOf(page, 'Replacing the Keys')).toContainText(/Converting…[^]*Left:/);
    await checkAccessible(page, 'replacing-keys');
    await press(page, 'Pause');
    // Calls are handled in order, so the pause has arrived once this one is answered.
    await page.evaluate(() => window.coffer.call({ id: 1_000_000, name: 'cpuInfo' }));
    fs.rmSync(box.path('slow'));
    await see(dialogOf(page)).toContainText('Paused');
    await checkAccessible(page, 'replacing-keys-paused');
    expect(await box.fails(path, '-p', NEW_PASSWORD, '--pim=1', '--hash=sha512')).toContain('only partly');
    await press(page, 'Resume');
    await answer(page, 'has new keys');
    await see(page.getByRole('dialog')).toHaveCount(0);

    await box.fails(path, ...QUICK);
    expect((await checkFile(box, path, NEW_PASSWORD)).cipher).toBe('Serpent');
    expect((await checkFile(box, path, HIDDEN_PASSWORD)).type).toBe('hidden');
  });

  it('offers to resume a re-encryption at a mount, and goes past a bad sector only with consent', async () => {
    const box = sandbox();
    const path = await box.create('a.hc');
    await storeFile(box, path);
    const { app, page } = await launchWithFailingSector(box, path, 6 * MIB);
    fs.writeFileSync(box.path('bad'), '');
    const BAD_SECTOR = /cannot be read: 12288\./;

    await startReplacingKeys(page, path, 'Unchanged');
    await answer(page, 'hold a hidden volume?', 'No');
    await answer(page, BAD_SECTOR, 'No');
    await answer(page, 'Paused', 'Defer');
    await expect.poll(() => stored(box)).toContain(path);

    const prompt = await openPasswordDialog(page, path);
    await enterCredentials(prompt, NEW_PASSWORD);
    await press(prompt, 'OK');
    const wizard = await nextWindow(app, () =>
      answer(page, /only partly[^]*Resume the interrupted process now/, 'Yes'),
    );
    await see(prompt).toBeHidden();
    await wizardStep(wizard, 'Volume Location');
    await wizardStep(wizard, 'Volume Password', () => enterCredentials(wizard, NEW_PASSWORD));
    await wizardStep(wizard, 'Resume', undefined, 'Resume');
    await answer(wizard, 'hold a hidden volume?', 'No');
    await see(dialogOf(wizard)).toContainText(BAD_SECTOR);
    await checkAccessible(wizard, 'bad-sectors');
    await press(wizard, 'Yes');
    await answer(wizard, 'now hold zeros');
    await see(wizard.getByText(`${path} has new keys.`)).toBeVisible();
    await wizardStep(wizard, 'Finished', undefined, 'Exit');
    await checkFile(box, path, NEW_PASSWORD);
  });
});
