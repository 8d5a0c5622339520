import { describe, expect, it } from 'vitest';
import { mockDesktop } from '../support/desktop';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import {
  answer,
  checkAccessible,
  chooseMenu,
  closeToTray,
  dialogOf,
  driveRow,
  enterCredentials,
  field,
  hear,
  launchWindow,
  newPasswordSteps,
  nextWindow,
  onPage,
  openPasswordDialog,
  press,
  reopen,
  see,
  skipPageChecks,
  SOON,
  wizardStep,
} from '../support/window';

skipPageChecks();

describe.skipIf(lacks('root'))('the window', () => {
  it('cancels every prompt and drops every password at a lock, a wipe and a close', async () => {
    const box = sandbox();
    const desktop = await mockDesktop(box);
    const path = await box.create('a.hc');
    const window = await launchWindow(box);
    const { app } = window;
    let { page } = window;
    const typeInPrompt = async () => field(await openPasswordDialog(page, path), 'Password').fill(PASSWORD);

    await typeInPrompt();
    await press(page, 'Mount Options…');
    await see(dialogOf(page, 'Mount Options')).toBeVisible();
    await expect.poll(() => desktop.lock().then(() => page.locator('[role=dialog]').count()), SOON).toBe(0);
    await chooseMenu(page, 'Volumes', 'Change Volume Password');
    await field(page, 'Confirm password').fill(PASSWORD);
    await box.raw(['--action=wipe-cache']);
    await see(dialogOf(page)).toBeHidden();
    await typeInPrompt();
    await closeToTray(window);
    page = await reopen(window);
    await see(page.getByRole('menubar')).toBeVisible();
    await see(dialogOf(page)).toBeHidden();

    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    for (const title of ['Create a Volume', 'Volume Type', 'Volume Location', 'Encryption Options']) {
      await wizardStep(wizard, title);
    }
    await wizardStep(wizard, 'Volume Size', () => field(wizard, 'Size').fill('2'));
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await onPage(wizard, 'Volume Format');
    await desktop.lock();
    await onPage(wizard, 'Volume Password');
    await see(field(wizard, 'Password')).toHaveValue('');
    await hear(wizard, 'has forgotten the password');
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await wizardStep(wizard, 'Volume Format', undefined, 'Create');
    await onPage(wizard, 'Volume Created');

    await press(page, 'Wipe Cache');
    await answer(page, 'cache is wiped');
    await press(wizard, 'Mount It Now');
    await see(field(dialogOf(wizard), 'Password')).toHaveValue('');
    expect(await box.list()).toEqual([]);
    await enterCredentials(dialogOf(wizard), PASSWORD);
    await press(wizard, 'OK');
    await see(wizard.getByText('It is mounted as C:')).toBeVisible();
  });

  it('judges only what is in the box, tells of a likely typo and of Caps Lock, and names each step of a change', async () => {
    const box = sandbox();
    const path = await box.create('a.hc');
    const { page } = await launchWindow(box);
    const dialog = await openPasswordDialog(page, path, 'Z');
    const password = field(dialog, 'Password');
    await password.dispatchEvent('keydown', { key: 'A', modifierCapsLock: true });
    await hear(page, 'Caps Lock is on');
    // With this PIM the likely key derivation takes a moment, and the rarest more than a minute.
    await field(dialog, 'Use PIM').check();
    await field(dialog, 'Volume PIM').fill('300');
    await password.fill('a typo');
    await password.press('Enter');
    await hear(page, 'The password is probably wrong');
    await checkAccessible(page, 'password-doubtful');
    await password.fill('a');
    await password.fill('a typo');
    await password.press('Enter');
    await hear(page, 'That is what you typed before');
    await checkAccessible(page, 'password-repeated');

    // With this PIM an attempt takes hours, so it can end only by being replaced.
    await field(dialog, 'Volume PIM').fill('2000000');
    await see(dialog).not.toContainText(/typed|are wrong/);
    await password.press('Enter');
    await see(dialog).toContainText('Trying');
    await enterCredentials(dialog, PASSWORD);
    await password.press('Enter');
    await see(driveRow(page, 'Z')).toContainText('/media/root/Z');
    await hear(page, `${path} is mounted as Z:`);
    await press(page, 'Dismount');
    await hear(page, `${path} is dismounted from Z:`);

    await chooseMenu(page, 'Volumes', 'Change Volume Password');
    const [current, next] = ['Current', 'New'].map((name) => page.getByRole('group', { name }));
    await enterCredentials(current, PASSWORD);
    await field(current, 'Volume PIM').fill('2000000');
    for (const label of ['Password', 'Confirm password']) await field(next, label).fill(`${PASSWORD} and more`);
    await press(page, 'OK');
    await hear(page, `Step 1 of 3: opening ${path}`);
    await press(page, 'Cancel');
    await see(page.getByText('Step 1')).toBeHidden();
    await field(current, 'Volume PIM').fill('1');
    await field(next, 'Volume PIM').fill('2000000');
    await press(page, 'OK');
    await answer(page, 'above the default');
    await hear(page, `Step 2 of 3: preparing the new headers of ${path}`);
    await see(dialogOf(page).getByText(/^Elapsed: \d+ seconds?$/)).toBeInViewport();
    await checkAccessible(page, 'change-password-running');
  });
});
