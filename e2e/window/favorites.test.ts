import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ON_DISPLAY } from '../support/display';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';
import {
  answer,
  checkAccessible,
  chooseMenu,
  closeToTray,
  dialogOf,
  driveRow,
  enterCredentials,
  field,
  launchWindow,
  nextWindow,
  onPage,
  openedFolders,
  openPasswordDialog,
  press,
  see,
  SOON,
  stored,
  watchTray,
} from '../support/window';

const isSelected = (row) => see(row).toHaveAttribute('aria-selected', 'true');

async function typePassword(page, name, password) {
  const dialog = dialogOf(page, `Enter password for ${name}`);
  await field(dialog, 'Password').fill(password);
  await page.keyboard.press('Enter');
  await see(dialog).toBeHidden();
}

describe.skipIf(lacks('root'))('the window', () => {
  it("shows the user's volumes, and mounts each with its own settings from the list, the tray and the file manager", async () => {
    const box = sandbox();
    const [first, second] = ['first.hc', 'second.hc'].map((name) => box.path(name));
    const make = (...args) => box.ok('--create', '--size=1M', '--filesystem=fat', ...args);
    await make(first, '-p', PASSWORD, '--pim=3', '--hash=sha256');
    await make(second, '-p', 'another long passphrase', '--hash=sha512');
    const window = await launchWindow(box, {
      favorites: [{ path: second, label: 'Taxes', mountpoint: 'Y:\\', pkcs5: 1 }],
    });
    const { page } = window;
    const tray = await watchTray(window.app);
    const dismountAll = async () => {
      await press(page, 'Dismount All');
      await see(page.getByRole('row', { name: 'Not mounted' })).toHaveCount(2);
    };

    const dialog = await openPasswordDialog(page, first, 'F');
    await enterCredentials(dialog, PASSWORD);
    await field(dialog, 'Volume PIM').fill('3');
    await press(dialog, 'OK');
    await see(driveRow(page, 'F')).toContainText(`${first}/media/root/F`);
    await chooseMenu(page, 'Favorites', 'Add Mounted Volume');
    await press(page, 'Move Up');
    await press(page, 'OK');
    await expect.poll(() => stored(box, 'Favorite Volumes.xml'), SOON).toMatch(/pim="3" pkcs5="\d+"[^>]*>[^<]*first/);
    await dismountAll();

    await chooseMenu(page, 'Favorites', 'Mount Favorite Volumes');
    await typePassword(page, first, PASSWORD);
    await see(field(dialogOf(page, 'Taxes'), 'Use PIM')).not.toBeChecked();
    await typePassword(page, 'Taxes', 'another long passphrase');
    await isSelected(driveRow(page, 'Y'));
    await see(driveRow(page, 'Y')).toBeInViewport();
    await dismountAll();

    await driveRow(page, 'Y').click({ button: 'right' });
    await page.getByRole('menuitem', { name: 'Hide Empty Drive Letters' }).click();
    await see(page.getByRole('row')).toHaveText([/^Drive/, /^F:.*first.hcNot mounted/, /^Y:TaxesNot mounted/]);
    await driveRow(page, 'F').dblclick();
    await typePassword(page, first, PASSWORD);
    await checkAccessible(page, 'favorites-in-list');
    expect(await box.list()).toMatchObject([{ drive: 'F', path: first }]);
    await dismountAll();

    fs.symlinkSync(first, box.path('link.hc'));
    const openFromFileManager = () => box.raw(['--', box.path('link.hc')], { env: ON_DISPLAY });
    await openFromFileManager();
    await typePassword(page, first, PASSWORD);
    await openFromFileManager();
    await expect.poll(() => openedFolders(box), SOON).toEqual(['/media/root/F']);

    await closeToTray(window);
    await typePassword(
      await nextWindow(window.app, () => tray.click('Mount Y: (Taxes)')),
      'Taxes',
      'another long passphrase',
    );
    expect(await box.list()).toMatchObject([{ drive: 'F' }, { drive: 'Y', label: 'Taxes' }]);
  });

  it('refuses an unwritable folder at once, and remembers to do without administrator rights', async () => {
    const box = userSandbox();
    const one = await box.create('one.hc');
    const other = await box.create('other.hc');
    const { app, page } = await launchWindow(box);
    async function mount(path, letter, scope?) {
      const dialog = await openPasswordDialog(page, path, letter);
      await enterCredentials(dialog, PASSWORD);
      await press(dialog, 'OK');
      if (scope) {
        await field(page, 'Do so').selectOption(scope);
        await checkAccessible(page, 'no-administrator');
        await answer(page, 'without administrator rights?', 'Yes');
      }
      await see(dialog).toBeHidden();
      await see(driveRow(page, letter)).toContainText(box.path('Coffer', letter));
      await press(page, 'Dismount');
      await see(driveRow(page, letter)).not.toContainText(box.path('Coffer'));
    }
    await mount(one, 'E', 'Always for this volume, as a favorite');
    await mount(one, 'G');
    expect(stored(box, 'Favorite Volumes.xml')).not.toContain('pim=');
    await mount(other, 'H', 'Always for all volumes');
    await mount(other, 'H');

    fs.mkdirSync(box.path('roots'), { mode: 0o755 });
    const wizard = await nextWindow(app, () => press(page, 'Create Volume'));
    for (const title of ['Volume Type', 'Volume Location']) {
      await press(wizard, 'Next').then(() => onPage(wizard, title));
    }
    await field(wizard, 'Volume path').fill('~/roots/a.hc');
    await press(wizard, 'Next');
    await answer(wizard, box.path('roots'));
    await onPage(wizard, 'Volume Location');
  });
});
