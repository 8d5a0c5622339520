// The System menu's windows.
import { expect, it } from 'vitest';
import { PLAN, standInForRoot, statusAt } from '../support/system-window';
import {
  answer,
  checkAccessible,
  chooseMenu,
  dialogOf,
  field,
  launchWindow,
  nextWindow,
  onPage,
  press,
  see,
  wizardStep,
} from '../support/window';

const PASSWORD = 'five quiet herons in a row';

it('says why a checkout cannot encrypt the system, and offers nothing else on a plain one', async () => {
  const { app, page } = await launchWindow();
  const wizard = await nextWindow(app, () => chooseMenu(page, 'System', 'Encrypt System'));
  await press(wizard, 'Next');
  await answer(wizard, 'Only the installed package');
  await page.getByRole('menuitem', { name: 'System', exact: true }).click();
  await see(page.getByRole('menu').getByRole('menuitem', { disabled: false })).toHaveText([
    /^Encrypt/,
    /^Create Hidden/,
    /^Mount Without/,
  ]);
});

it('leads from the plan to the restart', async () => {
  const { app, page } = await launchWindow();
  const asked = await standInForRoot(app, {
    planSystem: { value: PLAN },
    checkRescueTarget: {},
    encryptSystem: { status: statusAt('pretest') },
    createRescueDisk: { status: { ...statusAt('pretest'), hasRescueDisk: true } },
  });
  const wizard = await nextWindow(app, () => chooseMenu(page, 'System', 'Encrypt System'));
  const type = async (password) => {
    for (const label of ['Password', 'Confirm password']) await field(wizard, label).fill(password);
  };
  await wizardStep(wizard, 'Encrypt System Partition/Drive');
  await wizardStep(wizard, 'What Will Change', async () => {
    await see(wizard.getByRole('list', { name: 'Afterwards' }).getByLabel('Encrypted')).toHaveCount(2);
    await see(wizard.getByLabel('Encrypt /data too')).toBeChecked();
    await wizard.getByLabel('Encrypt /data too').click();
  });
  await wizardStep(wizard, 'Encryption Options', () =>
    see(field(wizard, 'Encryption Algorithm')).not.toContainText('Kuznyechik'),
  );
  await wizardStep(wizard, 'System Password', () => type('没有按键的密码没有按键的密码'));
  await answer(wizard, 'cannot be typed at the start');
  await wizardStep(wizard, 'System Password', () => type(PASSWORD));
  await wizardStep(wizard, 'Rescue Disk', () => field(wizard, 'USB stick or image file').fill('/dev/stick'));
  await wizardStep(wizard, 'Wipe Mode');
  await see(wizard.getByRole('button', { name: 'Set Up' })).toBeDisabled();
  await wizardStep(wizard, 'Pretest', () => wizard.getByLabel('I have a backup').check(), 'Set Up');
  await onPage(wizard, 'Where Things Stand');
  await see(wizard.getByRole('button', { name: 'Restart Now' })).toBeVisible();
  await checkAccessible(wizard, 'system-standing');
  expect(await asked('encryptSystem')).toMatchObject({
    cipher: 'AES',
    leavePlain: ['/data'],
    credentials: { password: PASSWORD, kdf: 'sha512' },
  });
  expect(await asked('createRescueDisk')).toEqual({ path: '/dev/stick', overwrite: false });
});

it('lists an encrypted system, which cannot be dismounted, and changes its settings', async () => {
  const { app, page } = await launchWindow();
  const asked = await standInForRoot(app, {
    refreshSystem: { status: statusAt('encrypted', '/dev/mapper/coffer-root') },
    changeSystemCredentials: {},
    changeSystemSettings: {},
    repairSystem: {},
    verifyRescueDisk: {},
    saveSystemFavorites: {},
    readSystemFavorites: { value: [{ path: '/srv/old.hc', slot: 13 }] },
  });
  await page.evaluate(() => dispatchEvent(new Event('focus')));
  await page.getByRole('row', { name: /This system/ }).click();
  await see(page.getByRole('button', { name: 'Mount', exact: true })).toBeDisabled();
  await checkAccessible(page, 'system-row');
  await press(page, 'Volume Properties…');
  await see(dialogOf(page)).toContainText('/dev/mapper/coffer-root');
  await checkAccessible(page, 'system-properties');
  await press(dialogOf(page), 'Close');

  async function fillIn(menu, item, fill) {
    await chooseMenu(page, menu, item);
    await fill(dialogOf(page));
    await checkAccessible(page, `system-${item.toLowerCase().replaceAll(' ', '-')}`);
    await press(dialogOf(page), 'OK');
  }
  await fillIn('System', 'Change Password', async (dialog) => {
    await field(dialog.getByRole('group', { name: 'Current' }), 'Password').fill('old');
    for (const label of ['Password', 'Confirm password']) {
      await field(dialog.getByRole('group', { name: 'New' }), label).fill(PASSWORD);
    }
  });
  await answer(page, 'An earlier Rescue Disk');
  expect(await asked('changeSystemCredentials')).toMatchObject({
    current: { password: 'old' },
    next: { password: PASSWORD },
  });
  await fillIn('System', 'Verify Rescue Disk', (dialog) => field(dialog, 'USB stick or image file').fill('/dev/stick'));
  await answer(page, 'whole and up to date');
  await fillIn('System', 'Settings', async (dialog) => {
    await field(dialog, 'Question at the start').fill('Who goes there?');
    await dialog.getByLabel('Store the PIM').check();
    await field(dialog, 'Volume PIM').fill('7');
    await dialog.getByLabel('Pass TRIM on').check();
  });
  await chooseMenu(page, 'System', 'Repair Boot Files');
  await answer(page, 'rebuilt and checked');
  await fillIn('Favorites', 'Organize System', async (dialog) => {
    await press(dialog, 'Add');
    await field(dialog, 'Volume').fill('/srv/new.hc');
    await dialog.getByLabel('Only administrators').check();
    await press(dialog, 'Move Up');
  });
  await see(dialogOf(page)).toBeHidden();
  expect(await asked('changeSystemSettings')).toEqual({
    prompt: 'Who goes there?',
    isSilent: false,
    storedPim: 7,
    allowsTrim: true,
  });
  expect(await asked('saveSystemFavorites')).toEqual([
    { path: '/srv/new.hc', adminOnly: true },
    { path: '/srv/old.hc', slot: 13 },
  ]);
});

it('does not carry a PIM over from PBKDF2 to Argon2id', async () => {
  const { app, page } = await launchWindow();
  const asked = await standInForRoot(app, {
    refreshSystem: { status: statusAt('encrypted', '/dev/mapper/coffer-root') },
    changeSystemCredentials: {},
  });
  await page.evaluate(() => dispatchEvent(new Event('focus')));
  await see(page.getByRole('row', { name: /This system/ })).toBeVisible();
  await chooseMenu(page, 'System', 'Set Header Key');
  const current = dialogOf(page).getByRole('group', { name: 'Current' });
  await field(current, 'Password').fill(PASSWORD);
  await field(current, 'Volume PIM').fill('485');
  await dialogOf(page).getByRole('combobox').selectOption({ label: 'Argon2id' });
  await checkAccessible(page, 'system-kdf');
  await press(dialogOf(page), 'OK');
  await answer(page, 'type the new password');
  expect(await asked('changeSystemCredentials')).toMatchObject({
    current: { pim: 485 },
    next: { pim: 0, kdf: 'argon2id' },
  });
});
