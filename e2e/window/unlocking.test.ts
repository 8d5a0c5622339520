import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startKeyring } from '../support/keyrings';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import { KEY_PIN, standInKeys } from '../support/security-keys';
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
  openPasswordDialog,
  press,
  see,
  SOON,
} from '../support/window';

const OTHER = 'another long enough passphrase';

describe.skipIf(lacks('root'))('the window', () => {
  it('remembers a password, follows its change and its move, mounts at logon, and asks when the keyring is locked', async () => {
    const box = sandbox();
    const keyring = await startKeyring(box);
    const path = await box.create('v.hc', 'fat', '1M');
    const favorite = { path, mountpoint: 'M:\\', mountOnLogOn: 1, readonly: 1, pim: 1, cofferNoAdministrator: 1 };
    const { app, page } = await launchWindow(box, { favorites: [favorite] });
    await driveRow(page, 'M').dblclick();
    await see(field(page, 'Remember in the keyring')).not.toBeChecked();
    await field(page, 'Password').fill(PASSWORD);
    await field(page, 'Remember in the keyring').check();
    await checkAccessible(page, 'password-keyring');
    await press(page, 'OK');
    await see(dialogOf(page)).toBeHidden();

    await chooseMenu(page, 'Volumes', 'Change Volume Password');
    await answer(page, 'again afterwards', 'Yes');
    await field(page, 'Password').first().fill(PASSWORD);
    await field(page, 'Password').last().fill(OTHER);
    await field(page, 'Confirm password').fill(OTHER);
    await press(page, 'OK');
    await answer(page, 'below the default', 'Yes');
    await answer(page, 'are changed');
    await see(driveRow(page, 'M')).toContainText('Coffer/M');
    expect(await keyring.secrets()).toEqual([expect.stringContaining(OTHER)]);
    await press(page, 'Dismount');
    await see(driveRow(page, 'M')).toContainText('Not mounted');

    fs.renameSync(path, box.path('moved.hc'));
    await answerPicker(app, box.path('moved.hc'));
    await driveRow(page, 'M').dblclick();
    await checkAccessible(page, 'locate');
    await answer(page, 'moved or renamed', 'Locate…');
    await see(driveRow(page, 'M')).toContainText('Coffer/M');
    await box.ok('--dismount');
    await see(driveRow(page, 'M')).toContainText('Not mounted');

    await box.raw(['--background-task', '--auto-mount=logon']);
    await expect.poll(box.list, SOON).toMatchObject([{ path: box.path('moved.hc'), readOnly: true }]);
    await see(dialogOf(page)).toBeHidden();
    await chooseMenu(page, 'Volumes', 'Forget Remembered Password');
    await answer(page, 'no longer holds');
    expect(await keyring.secrets()).toEqual([]);

    await box.ok('--remember-password', 'moved.hc', '-p', OTHER, '--pim=1', '--hash=sha512');
    await keyring.lock();
    await press(page, 'Dismount');
    await see(driveRow(page, 'M')).toContainText('Not mounted');
    await driveRow(page, 'M').dblclick();
    await see(field(page, 'Password')).toBeFocused();
    await see(field(page, 'Remember in the keyring')).not.toBeChecked();
  });

  it('adds a security key to a mounted volume, mounts with its PIN and a touch, and removes it', async () => {
    const box = sandbox();
    const keys = standInKeys(box);
    const path = await box.create('v.hc', 'fat', '1M');
    const { page } = await launchWindow(box);
    const enterPin = async (pin = KEY_PIN) => {
      await page.getByLabel(/^PIN for/).fill(pin);
      await page.keyboard.press('Enter');
    };
    await mountInWindow(page, path, PASSWORD);
    await chooseMenu(page, 'Volumes', 'Security Keys');
    await press(page, 'Add…');
    await field(page, 'Name').fill('Blue');
    await see(page.getByRole('button', { name: 'OK' })).toBeDisabled();
    await page.getByRole('radio', { name: 'Export the keyfile' }).check();
    await field(page, 'Save as').fill(box.path('exported.key'));
    await checkAccessible(page, 'security-key-add');
    await press(page, 'OK');
    await answer(page, 'again afterwards', 'Yes');
    await field(page, 'Password').fill(PASSWORD);
    await press(page, 'OK');
    await see(dialogOf(page)).toContainText('Plug in the security key');
    keys.plug('blue');
    await enterPin();
    await answer(page, 'Blue now opens this volume');
    await enterPin();
    await see(driveRow(page, 'M')).toContainText('Normal');
    await press(page, 'Dismount');
    await see(driveRow(page, 'M')).toHaveText('M:');

    keys.unplug('blue');
    await enterCredentials(await openPasswordDialog(page, path), PASSWORD);
    await see(field(page, 'Use security key')).toBeChecked();
    await press(page, 'OK');
    await answer(page, "None of this volume's security keys");
    keys.plug('blue');
    await press(page, 'OK');
    await enterPin('0000');
    await answer(page, 'PIN is wrong');
    keys.holdTouch();
    await press(page, 'OK');
    await enterPin();
    await see(dialogOf(page)).toContainText('Touch your security key');
    await checkAccessible(page, 'security-key-touch');
    keys.touch();
    await see(driveRow(page, 'M')).toContainText('Normal');

    await chooseMenu(page, 'Volumes', 'Security Keys');
    await see(page.getByRole('row', { name: 'Blue' })).toBeVisible();
    await checkAccessible(page, 'security-keys');
    await press(page, 'Remove…');
    await press(page, 'OK');
    await answer(page, 'again afterwards', 'Yes');
    await field(page, 'Password').fill(PASSWORD);
    await press(page, 'OK');
    await enterPin();
    await answer(page, 'Blue no longer opens');
    await see(driveRow(page, 'M')).toContainText('Normal');
    expect(fs.existsSync(`${path}.coffer-keys`)).toBe(false);
  });
});
