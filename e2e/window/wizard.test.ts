import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import {
  answer,
  checkAccessible,
  enterCredentials,
  field,
  hear,
  launchWindow,
  newPasswordSteps,
  nextWindow,
  onPage,
  openedFolders,
  press,
  see,
  skipPageChecks,
  SOON,
  windowCount,
  wizardStep,
} from '../support/window';

skipPageChecks();

const STRONG = 'walnut quarry fjord lantern ember';

describe.skipIf(lacks('root'))('the wizard', () => {
  it('goes from Create Volume to an open folder with a size, a password and Enter, and says where it is', async () => {
    const box = sandbox();
    await box.shell(`mkdir Documents .config; touch "Documents/My Volume.hc"
      echo 'XDG_DOCUMENTS_DIR="$HOME/Documents"' > .config/user-dirs.dirs`);
    const path = box.path('Documents/My Volume 2.hc');
    const { app, page } = await launchWindow(box);
    await see(page.getByRole('group', { name: 'First steps' })).toBeVisible();
    await checkAccessible(page, 'first-start');
    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    const typeOn = async (title, keys = '\n') => {
      await hear(wizard, new RegExp(`^${title}$`, 'm'));
      await wizard.keyboard.type(keys);
    };
    for (const title of ['Create a Volume', 'Volume Type', 'Volume Location', 'Encryption Options']) {
      await typeOn(title);
    }
    await typeOn('Volume Size', '10\n');
    await typeOn('Volume Password', `${STRONG}\n${STRONG}`);
    await see(wizard.getByRole('status')).toHaveText('Strong');
    await see(wizard.getByText('Five or more random words')).toBeVisible();
    await see(field(wizard, 'Use PIM')).toHaveAccessibleDescription(/^A secret number/);
    await see(field(wizard, 'Use keyfiles')).toHaveAccessibleDescription(/^A keyfile is any file/);
    await wizard.keyboard.press('Enter');

    await see(wizard.getByRole('definition')).toHaveText([path, '10.0 MiB', 'AES, SHA-512', 'Ext4']);
    await see(wizard.getByRole('status')).toContainText('keeps permissions and links');
    await see(wizard.locator('[type=submit]')).toHaveText('Create');
    await typeOn('Volume Format');
    await typeOn('Volume Created');
    await see(wizard.getByRole('main')).toContainText(/To lock it.*Dismount.*To open it again/);
    await hear(wizard, 'It is mounted as C: (/media/root/C)');
    await see(wizard.getByRole('button', { name: 'Open in File Manager' })).toBeFocused();
    await wizard.keyboard.press('Enter');
    await expect.poll(() => openedFolders(box), SOON).toEqual(['/media/root/C']);
    await see(field(page, 'Volume path')).toHaveValue(path);
    await see(page.getByRole('group', { name: 'First steps' })).toBeHidden();

    // The file manager is still running.
    await box.raw(['--action=dismount-all']);
    await see(wizard.getByRole('button', { name: 'Mount It Now' })).toBeVisible();
    await see(wizard.getByText('It is mounted')).toBeHidden();
  });

  it('keeps what was chosen, takes what it has stated, and dismounts the outer volume at Cancel', async () => {
    const { box, app, page } = await launchWindow();
    let wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    const byKey = async (keys, title) => {
      await wizard.keyboard.press(keys);
      await onPage(wizard, title);
    };
    await byKey('Alt+n', 'Volume Type');
    await byKey('Alt+n', 'Volume Location');
    await field(wizard, 'Volume path').fill('~/x.hc');
    await byKey('Enter', 'Encryption Options');
    await field(wizard, 'Key derivation (PKCS-5 PRF)').selectOption('Argon2id');
    await hear(wizard, 'VeraCrypt before version 1.26.29 cannot open');
    await field(wizard, 'Key derivation (PKCS-5 PRF)').selectOption('SHA-512');
    await byKey('Enter', 'Volume Size');
    await field(wizard, 'Unit').selectOption('GiB');
    await wizardStep(wizard, 'Volume Size', () => field(wizard, 'Size').fill('4.5'));
    await wizardStep(wizard, 'Volume Password', async () => {
      for (const label of ['Password', 'Confirm password']) await field(wizard, label).fill('passwordpasswordpassword');
    });
    await answer(wizard, 'very weak', 'Yes');
    await see(wizard.getByRole('definition').last()).toHaveText('Ext4');
    await wizard.getByRole('radio', { name: 'Also on Windows' }).check();
    await see(wizard.getByRole('definition')).toHaveText([box.path('x.hc'), '4.5 GiB', 'AES, SHA-512', 'exFAT']);
    await field(wizard, 'Filesystem').selectOption('Ext2');
    await field(wizard, 'Method').selectOption('Dynamic');
    await hear(wizard, 'If the disk runs full, writing waits until you make room');
    await checkAccessible(wizard, 'format-warnings');
    await field(wizard, 'Filesystem').selectOption('Ext4');
    await field(wizard, 'Method').selectOption('Quick');
    await hear(wizard, 'others can tell how much is used');
    await byKey('Alt+b', 'Volume Password');
    await press(wizard, 'Next');
    await answer(wizard, 'very weak', 'Yes');
    await onPage(wizard, 'Volume Format');
    await see(wizard.getByRole('definition').last()).toHaveText('Ext4');
    await press(wizard, 'Cancel').catch(() => {});
    await expect.poll(() => windowCount(app), SOON).toBe(1);

    const startHidden = async (mode) => {
      wizard = await nextWindow(app, () => press(page, 'Create Volume'));
      await wizardStep(wizard, 'Create a Volume');
      await wizardStep(wizard, 'Volume Type', () => wizard.getByRole('radio', { name: 'Hidden volume' }).check());
      await wizardStep(wizard, 'Volume Creation Mode', () => wizard.getByRole('radio', { name: mode }).check());
      await wizardStep(wizard, 'Volume Location', () => field(wizard, 'Volume path').fill('~/outer.hc'));
    };
    await startHidden('Normal mode');
    for (const title of ['Outer Volume', 'Outer Volume Encryption Options']) await wizardStep(wizard, title);
    // This leaves a maximum that would be rounded up.
    await wizardStep(wizard, 'Outer Volume Size', () => field(wizard, 'Size').fill('3.05'));
    await newPasswordSteps(wizard, 'Outer Volume Password', PASSWORD);
    const label = (text) => () => field(wizard, 'Label (optional)').fill(text);
    await wizardStep(wizard, 'Outer Volume Format', label('TWELVE CHARS'), 'Create');
    await answer(wizard, 'at most 11');
    await wizardStep(wizard, 'Outer Volume Format', label('HOLIDAY'), 'Create');
    await see(wizard.getByText('It is mounted as C:')).toBeVisible();
    await box.ok('-d');
    const { device } = await box.mount('outer.hc', '--filesystem=none');
    expect(runPeer('blkid', '-p', '-o', 'value', '-s', 'LABEL', device)).toBe('HOLIDAY\n');
    await box.ok('-d');
    await press(wizard, 'Mount It Now');
    await see(wizard.getByText('It is mounted as C:')).toBeVisible();
    await press(wizard, 'Cancel');
    await expect.poll(() => windowCount(app), SOON).toBe(1);
    expect(await box.list()).toEqual([]);

    await startHidden('Direct mode');
    await hear(wizard, 'making a new one destroys it');
    await wizardStep(wizard, 'Outer Volume Password', () => enterCredentials(wizard, PASSWORD));
    for (const title of ['Hidden Volume', 'Hidden Volume Encryption Options']) await wizardStep(wizard, title);
    const [maximum] = /[\d.]+(?= MiB)/.exec(await wizard.getByText('can be at most').textContent());
    await wizardStep(wizard, 'Hidden Volume Size', () => field(wizard, 'Size').fill(maximum));
    await answer(wizard, 'nearly all the free space', 'Yes');
    await onPage(wizard, 'Hidden Volume Password');
  });
});
