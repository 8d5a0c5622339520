import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { SOFTHSM_LIBRARY, softToken, TOKEN_PIN } from '../../core/token/testing/soft-token';
import { lacks } from '../support/requirements';
import { filesIn, hashOf, MIB, PASSWORD, sandbox } from '../support/sandbox';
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
  openPasswordDialog,
  press,
  see,
  wizardStep,
} from '../support/window';

const OTHER = 'the other long passphrase';
const choose = (wizard, name) => () => wizard.getByRole('radio', { name }).check();

describe.skipIf(lacks('root'))('the window', () => {
  it('makes a hidden volume, which survives an outer volume filled to the brim', async () => {
    const { box, app, page } = await launchWindow();
    const path = box.path('a.hc');
    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    const describeVolume = async (role, size, password) => {
      await wizardStep(wizard, `${role} Volume`);
      await wizardStep(wizard, `${role} Volume Encryption Options`);
      await wizardStep(wizard, `${role} Volume Size`, () => field(wizard, 'Size').fill(size));
      await newPasswordSteps(wizard, `${role} Volume Password`, password);
      await wizardStep(wizard, `${role} Volume Format`, undefined, 'Create');
    };
    await wizardStep(wizard, 'Create a Volume');
    await wizardStep(wizard, 'Volume Type', choose(wizard, 'Hidden volume'));
    await wizardStep(wizard, 'Volume Creation Mode');
    await wizardStep(wizard, 'Volume Location', () => field(wizard, 'Volume path').fill(path));
    await describeVolume('Outer', '12', PASSWORD);
    await wizardStep(wizard, 'Outer Volume Contents', () => box.shell('head -c 2M /dev/urandom > /media/root/C/decoy'));
    await describeVolume('Hidden', '6', OTHER);
    await answer(wizard, 'keeps its modification time');
    await wizardStep(
      wizard,
      'Volume Created',
      async () => {
        await press(wizard, 'Mount It Now');
        await answer(wizard, 'keeps its modification time');
        await see(driveRow(page, 'C')).toContainText('Hidden');
        await box.shell('head -c 4M /dev/urandom | tee secret > /media/root/C/secret');
      },
      'Exit',
    );
    await box.ok('-d');
    const hiddenPart = () => box.shell('tail -c 6272K a.hc | sha256sum');
    const before = await hiddenPart();

    const dialog = await openPasswordDialog(page, path);
    await enterCredentials(dialog, PASSWORD);
    await press(dialog, 'Mount Options…');
    const options = dialogOf(page, 'Mount Options');
    await options.getByRole('checkbox', { name: /^Protect hidden/ }).check();
    await options.getByLabel(/^Password of the hidden/).fill(OTHER);
    await field(options, 'Use PIM').check();
    await field(options, 'Volume PIM').fill('1');
    await checkAccessible(page, 'mount-options');
    await press(options, 'OK');
    await press(dialog, 'OK');
    await answer(page, 'hidden volume is protected');
    await expect(box.shell('cat /dev/zero > /media/root/M/brim')).rejects.toThrow();
    await answer(page, 'would have damaged the hidden volume');
    await see(driveRow(page, 'M')).toContainText('Outer(!)');
    await box.coffer(['-d']);
    expect(await hiddenPart()).toBe(before);
    await box.shell(`cmp secret ${(await box.mount(path, '-p', OTHER, '--pim=1')).directory}/secret`);
  });

  async function startOnDevice({ app, page }, device, mode) {
    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    await wizardStep(wizard, 'Create a Volume', choose(wizard, /partition/));
    await wizardStep(wizard, 'Volume Type');
    await wizardStep(wizard, 'Volume Location', async () => {
      await press(wizard, 'Select Device…');
      await wizard.getByRole('row', { name: device }).click();
      await checkAccessible(wizard, 'select-device');
      await press(wizard, 'OK');
    });
    await wizardStep(wizard, 'Volume Creation Mode', choose(wizard, mode));
    return wizard;
  }

  async function partition(box, mebibytes) {
    box.image('disk', mebibytes * MIB);
    await box.shell('echo , | /sbin/sfdisk -q disk');
    return `${box.loop(box.path('disk'), '--partscan')}p1`;
  }

  it('formats a partition and auto-mounts it', async () => {
    const box = sandbox();
    const device = await partition(box, 20);
    await box.shell(`/sbin/mkfs.fat -n HOLIDAY ${device}`);
    const window = await launchWindow(box);
    const wizard = await startOnDevice(window, device, /format it/);
    await wizardStep(wizard, 'Encryption Options');
    await wizardStep(wizard, 'Volume Size');
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await wizardStep(wizard, 'Volume Format', () => field(wizard, 'Filesystem').selectOption('Ext4'), 'Format');
    await answer(wizard, new RegExp(`Everything on ${device} .“HOLIDAY”.*FAT, 19\\.0 MiB`), 'Yes');
    await wizardStep(wizard, 'Volume Created', undefined, 'Exit');
    await press(window.page, 'Auto-Mount Devices');
    await enterCredentials(dialogOf(window.page), PASSWORD);
    await press(window.page, 'OK');
    await see(driveRow(window.page, 'A')).toContainText(device);
  });

  it('encrypts a partition in place with a pause and a restart, then decrypts it with a pause', async () => {
    const box = sandbox();
    const device = await partition(box, 400);
    await box.shell(`mkdir source; head -c 9M /dev/urandom > source/file; /sbin/mkfs.ext4 -q -d source ${device}`);
    const pause = async (wizard) => {
      await wizard.getByText('Converting…').waitFor();
      await press(wizard, 'Pause');
      await see(wizard.getByRole('note')).toContainText('Paused');
    };
    const first = await launchWindow(box);
    let wizard = await startOnDevice(first, device, /in place/);
    await answer(wizard, /rewrites the whole partition[^]*Make a backup/, 'Yes');
    await wizardStep(wizard, 'Encryption Options');
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await wizardStep(wizard, 'Wipe Mode', () => field(wizard, 'Wipe mode').selectOption('Passes: 7'));
    await wizardStep(
      wizard,
      'Encryption',
      () =>
        see(wizard.getByRole('note')).toHaveText(
          /^You can pause at any time, and go on later, even after a power cut\./,
        ),
      'Encrypt',
    );
    await see(wizard.getByRole('status')).toContainText(`Encrypting ${device}`);
    await pause(wizard);
    await press(wizard, 'Defer');
    await first.close();
    expect(await box.fails(device, '-p', PASSWORD, '--pim=1')).toContain('only partly encrypted');

    const { app, page } = await launchWindow(box);
    wizard = await nextWindow(app, () => answer(page, 'is unfinished', 'Yes'));
    await wizardStep(wizard, 'Volume Location');
    await wizardStep(wizard, 'Volume Password', () => enterCredentials(wizard, PASSWORD));
    await wizardStep(wizard, 'Resume', undefined, 'Resume');
    await wizard.getByRole('button', { name: 'Mount It Now' }).click({ timeout: 200_000 });
    await see(driveRow(page, 'C')).toContainText(device);
    expect(filesIn('/media/root/C')).toEqual(filesIn(box.path('source')));
    await press(wizard, 'Exit');

    await driveRow(page, 'C').click({ button: 'right' });
    wizard = await nextWindow(app, () => page.getByRole('menuitem', { name: 'Permanently Decrypt' }).click());
    await wizardStep(wizard, 'Volume Location');
    await answer(wizard, 'dismounted first', 'Yes');
    await wizardStep(wizard, 'Volume Password', () => enterCredentials(wizard, PASSWORD));
    await wizardStep(wizard, 'Decryption', undefined, 'Decrypt');
    await answer(wizard, 'stored unencrypted', 'Yes');
    await pause(wizard);
    await see(wizard.getByText(/^Done: [\d.]+%$/)).toBeVisible();
    await checkAccessible(wizard, 'paused');
    await press(wizard, 'Resume');
    await wizard.getByText('is decrypted').waitFor({ timeout: 200_000 });
    expect(filesIn(box.mountOwn('plain', 'mount', device))).toEqual(filesIn(box.path('source')));
  });

  it('expands a container, changes its password, and brings the old one back from a header backup', async () => {
    const box = sandbox();
    const path = await box.create('a.hc');
    const { app, page } = await launchWindow(box);
    await field(page, 'Volume path').fill(path);
    const resize = await nextWindow(app, () => chooseMenu(page, 'Tools', 'Resize Volume'));
    await wizardStep(resize, 'Volume Location');
    await wizardStep(resize, 'Volume Password', () => enterCredentials(resize, PASSWORD));
    await wizardStep(resize, 'What to Do');
    await wizardStep(resize, 'New Size', () => field(resize, 'New size').fill('20'), 'Expand');
    await wizardStep(resize, 'Volume Expanded', undefined, 'Exit');

    await answerPicker(app, box.path('backup'));
    await chooseMenu(page, 'Tools', 'Backup Volume Header');
    await enterCredentials(dialogOf(page), PASSWORD);
    await press(page, 'OK');
    await answer(page, 'hold a hidden volume?', 'No');
    await answer(page, 'backup is saved');

    await chooseMenu(page, 'Volumes', 'Change Volume Password');
    await enterCredentials(page.getByRole('group', { name: 'Current' }), PASSWORD);
    for (const label of ['Password', 'Confirm password']) {
      await field(page.getByRole('group', { name: 'New' }), label).fill(OTHER);
    }
    await checkAccessible(page, 'change-password');
    await press(page, 'OK');
    await answer(page, 'below the default', 'Yes');
    await answer(page, `credentials of ${path} are changed`);
    await mountInWindow(page, path, OTHER);
    await press(page, 'Dismount');
    await see(driveRow(page, 'M')).toHaveText('M:');

    await chooseMenu(page, 'Tools', 'Restore Volume Header');
    await answer(page, 'from where?', 'Backup File…');
    await enterCredentials(dialogOf(page, /^Enter password/), PASSWORD);
    await press(page, 'OK');
    await answer(page, 'header of the normal or outer volume is restored');
    await mountInWindow(page, path, PASSWORD);
    await see(driveRow(page, 'M')).toContainText(/19\.8 MiB19\.\d MiB/);
  });

  it('generates a keyfile, puts it on a token, and mounts with it', async () => {
    const box = sandbox();
    Object.assign(box.env, softToken(box.path('token')).env);
    const { app, page } = await launchWindow(box);
    await chooseMenu(page, 'Tools', 'Keyfile Generator');
    await field(page, 'File name').fill('key');
    await checkAccessible(page, 'keyfile-generator');
    await answerPicker(app, box.folder);
    await press(page, 'Generate and Save…');
    await answer(page, 'Keyfiles saved');
    const path = await box.create('a.hc', 'fat', '1M', '-k', 'key');

    await chooseMenu(page, 'Settings', 'Security Tokens');
    await press(page, 'Auto-Detect Library');
    await see(field(page, 'PKCS #11 library')).toHaveValue(/libsofthsm2/);
    await field(page, 'PKCS #11 library').fill(SOFTHSM_LIBRARY);
    await checkAccessible(page, 'token-preferences');
    await press(page, 'OK');
    const enterPin = async (pin) => {
      await chooseMenu(page, 'Tools', 'Manage Security Token Keyfiles');
      await field(page, 'PIN for Test token').fill(pin);
      await page.keyboard.press('Enter');
    };
    await enterPin('0000');
    await answer(page, 'PIN for Test token is wrong');
    await enterPin(TOKEN_PIN);
    await answerPicker(app, box.path('key'));
    await press(page, 'Import Keyfile to Token…');
    await press(dialogOf(page, /^Import/), 'OK');
    await page.getByRole('row', { name: /Test token key/ }).click();
    await checkAccessible(page, 'token-keyfiles');
    await answerPicker(app, box.path('copy'));
    await press(page, 'Export…');
    await expect
      .poll(() => fs.existsSync(box.path('copy')) && hashOf(box.path('copy')), { timeout: 20_000 })
      .toBe(hashOf(box.path('key')));
    await press(page, 'Close');

    const dialog = await openPasswordDialog(page, path);
    await enterCredentials(dialog, PASSWORD);
    await press(dialog, 'Keyfiles…');
    await press(page, 'Add Token Files…');
    await page.getByRole('row', { name: /Test token key/ }).click();
    await press(dialogOf(page, 'Security Token Keyfiles'), 'OK');
    await checkAccessible(page, 'keyfiles');
    await press(dialogOf(page, /^Keyfiles$/), 'OK');
    await press(dialog, 'OK');
    await see(driveRow(page, 'M')).toContainText('a.hc');
  });
});

it('measures the algorithms and works a published vector', async () => {
  const { page } = await launchWindow();
  await chooseMenu(page, 'Tools', 'Benchmark');
  await press(page, 'Benchmark');
  await see(dialogOf(page).getByRole('row', { name: /iB\/s/ })).toHaveCount(15);
  await checkAccessible(page, 'benchmark');
  await press(page, 'Close');

  await chooseMenu(page, 'Tools', 'Test Vectors');
  await field(page, 'XTS mode').uncheck();
  // FIPS 197, appendix C.3.
  await field(page, 'Key (hexadecimal)').fill(
    Buffer.from(Array.from({ length: 32 }, (_, byte) => byte)).toString('hex'),
  );
  await field(page, 'Plaintext (hexadecimal)').fill('00112233445566778899aabbccddeeff');
  await press(page, 'Encrypt');
  await see(field(page, 'Ciphertext (hexadecimal)')).toHaveValue('8ea2b7ca516745bfeafc49904b496089');
  await checkAccessible(page, 'test-vectors');
  await press(page, 'Auto-Test All');
  await answer(page, 'self-tests passed');
});
