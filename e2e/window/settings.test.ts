import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkLayout } from '../support/layout';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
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
  nextWindow,
  openedFolders,
  openPasswordDialog,
  press,
  see,
  SOON,
  stored,
} from '../support/window';

/** Calls `visit` on every page of every dialog that has check boxes for preferences. */
async function eachPreferencePage(page, visit) {
  for (const item of [
    'Preferences',
    'Performance',
    'Default Keyfiles',
    'Default Mount Parameters',
    'Security Tokens',
    'Hot Keys',
  ]) {
    await chooseMenu(page, 'Settings', item);
    await see(dialogOf(page)).toBeVisible();
    const tabs = await page.getByRole('tab').all();
    for (const tab of tabs.length > 0 ? tabs : [undefined]) {
      await tab?.click();
      await visit(`${item} ${(await tab?.getAttribute('value')) ?? ''}`.trim().toLowerCase().replaceAll(' ', '-'));
    }
    await press(page, 'OK');
    await see(dialogOf(page)).toBeHidden();
  }
}

it('keeps every preference across a restart', async () => {
  const box = sandbox();
  const boxesOf = (page) =>
    dialogOf(page)
      .getByRole('checkbox', { name: /^(?!Ctrl|Shift|Alt|Super|Keep running)/ })
      .all();
  const expected = {};
  const first = await launchWindow(box);
  await eachPreferencePage(first.page, async (name) => {
    await checkAccessible(first.page, name);
    expected[name] = [];
    for (const check of await boxesOf(first.page)) {
      expected[name].push(!(await check.isChecked()));
      await check.press('Space');
    }
  });
  expect(Object.values(expected).flat().length).toBeGreaterThan(28);
  await first.app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(900, 700));
  await expect.poll(() => stored(box), SOON).toContain('>900<');
  await first.close();

  const { page } = await launchWindow(box);
  await eachPreferencePage(page, async (name) => {
    expect(await Promise.all((await boxesOf(page)).map((check) => check.isChecked())), name).toEqual(expected[name]);
  });
  expect(await page.evaluate(() => outerWidth)).toBe(900);
  expect(fs.statSync(box.path('.config/coffer/Configuration.xml')).mode & 0o777).toBe(0o600);
  expect(fs.existsSync(box.path('.config/autostart/coffer.desktop'))).toBe(true);
});

it('assigns a hot key and changes theme and language, by keyboard alone', async () => {
  const { box, page, app } = await launchWindow();
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name, { delay: 60 });
  };
  const openSetting = async (...steps) => {
    await keys('Alt+g');
    await see(page.getByRole('menuitem', { name: 'Language' })).toBeFocused();
    await keys(...steps, 'Enter');
    await see(dialogOf(page)).toBeVisible();
  };
  await openSetting('ArrowDown');
  await keys('Tab', 'k', 'Tab', 'Enter', 'Shift+Tab', 'Shift+Tab', 'ArrowDown', 'Tab', 'Tab', 'Enter');
  await see(dialogOf(page)).toContainText('assigned to “Auto-Mount Devices” already');
  await page.getByRole('button', { name: 'OK' }).press('Enter');
  await expect
    .poll(() => app.evaluate(({ globalShortcut }) => globalShortcut.isRegistered('Ctrl+Alt+K')), SOON)
    .toBe(true);
  expect(stored(box)).toContain('"HotkeyCodeAutoMountDevices">75<');

  await openSetting('ArrowDown');
  await page.getByRole('row', { name: 'Show/Hide' }).click();
  await field(page, 'Key to assign').press('j');
  await press(page, 'OK');
  await expect
    .poll(() => stored(box), { ...SOON, message: 'typed, but not assigned' })
    .toContain('"HotkeyCodeShowHideMainWindow">74<');

  await openSetting('End');
  await keys('End', 'Tab', 'End');
  await page.getByRole('button', { name: 'OK' }).press('Enter');
  await expect.poll(() => page.evaluate(() => matchMedia('(prefers-color-scheme: dark)').matches), SOON).toBe(true);

  const manual = await nextWindow(app, () => keys('F1'));
  await manual.getByRole('tab', { name: 'Tutorial' }).click();
  await expect
    .poll(
      () =>
        manual
          .getByRole('img')
          .first()
          .evaluate((image) => image.naturalWidth),
      SOON,
    )
    .toBeGreaterThan(0);
  await checkAccessible(manual, 'manual');
  await chooseMenu(page, 'Help', 'About');
  await checkAccessible(page, 'about');
  await keys('Escape');

  await openSetting();
  await checkAccessible(page, 'language');
  await keys('ArrowDown', 'Enter');
  await see(page.getByRole('menubar')).toContainText('Einstellungen');
});

it('sets a damaged settings file aside and says so', async () => {
  const box = sandbox();
  await box.shell('mkdir -p .config/coffer; echo "<VeraCrypt><conf" > .config/coffer/Configuration.xml');
  await answer((await launchWindow(box)).page, 'has been kept as');
  expect(await box.shell('cat .config/coffer/Configuration*')).toContain('<VeraCrypt><conf\n');
});

describe.skipIf(lacks('root'))('settings take effect', () => {
  it('mounts by the preferences, with a default keyfile and an empty password', async () => {
    const box = sandbox();
    await box.ok('--create-keyfile', 'key');
    await box.ok('-c', 'a.hc', '--size=1M', '--filesystem=fat', '-k', 'key');
    const preferences = {
      MountVolumesReadOnly: 1,
      CofferNoAdministrator: 1,
      OpenExplorerWindowAfterMount: 1,
      DefaultPRF: 1,
      FilesystemOptions: 'noexec',
    };
    const { page, app } = await launchWindow(box, { preferences });
    await chooseMenu(page, 'Settings', 'Default Keyfiles');
    await answerPicker(app, box.path('key'));
    await press(page, 'Add Files…');
    await page.getByRole('checkbox', { name: /empty password/ }).check();
    await press(page, 'OK');
    await answer(page, 'stored unencrypted', 'Yes');
    await openPasswordDialog(page, box.path('a.hc'));
    await expect.poll(() => openedFolders(box), SOON).toEqual([box.path('Coffer/M')]);
    expect(await box.list()).toMatchObject([{ readOnly: true, noAdmin: true }]);
    expect(await box.shell('findmnt -no OPTIONS Coffer/M')).toContain('noexec');
  });

  it('keeps history only while it is on, and takes dropped files', async () => {
    const box = sandbox();
    await box.ok('--create-keyfile', 'key');
    const path = await box.create('a.hc', 'fat', '1M', '-k', 'key');
    const { page } = await launchWindow(box);
    const devtools = await page.context().newCDPSession(page);
    const drop = async (file) => {
      for (const type of ['dragEnter', 'dragOver', 'drop']) {
        await devtools.send('Input.dispatchDragEvent', {
          type,
          x: 400,
          y: 300,
          data: { items: [], files: [file], dragOperationsMask: 1 },
        });
      }
    };
    await field(page, 'Never save history').click();
    await drop(path);
    await see(field(page, 'Volume path')).toHaveValue(path);
    await driveRow(page, 'C').dblclick();
    await enterCredentials(dialogOf(page), PASSWORD);
    await drop(box.path('key'));
    await field(page, 'Password').focus();
    await field(page, 'Password').dispatchEvent('keydown', { key: 'A', modifierCapsLock: true });
    await see(dialogOf(page)).toContainText(/Caps Lock is on.*Keyfiles \(1\)/);
    await press(page, 'OK');
    await press(page, 'Recent volumes');
    await page.getByRole('menuitem', { name: path }).click();
    expect(stored(box, 'History.xml')).toContain(path);
    await field(page, 'Never save history').click();
    const folders = ['.config', '.local'].filter((name) => fs.existsSync(box.path(name)));
    await expect
      .poll(() => box.run('grep', ['-rl', 'a.hc', ...folders]), SOON)
      .toMatchObject({ status: 1, stdout: '' });
  });

  it('organizes a favorite whose label stays text, and imports those of VeraCrypt', async () => {
    const box = sandbox();
    const label = '<b>&"';
    const first = await launchWindow(box);
    await mountInWindow(first.page, await box.create('a.hc'), PASSWORD);
    await chooseMenu(first.page, 'Favorites', 'Add Mounted Volume');
    await field(first.page, 'Label').fill(label);
    await field(first.page, 'Drive letter').selectOption('F:');
    await field(first.page, 'Volume PIM').fill('1');
    await field(first.page, 'Mount as read-only').check();
    await checkAccessible(first.page, 'favorites');
    await press(first.page, 'OK');
    await press(first.page, 'Dismount');
    await see(driveRow(first.page, 'M')).toHaveText('M:');
    await first.close();

    const { page } = await launchWindow(box);
    await chooseMenu(page, 'Favorites', label);
    await field(dialogOf(page, label), 'Password').fill(PASSWORD);
    await press(page, 'OK');
    await see(driveRow(page, 'F')).toContainText(`${label}/media/root/F`);
    expect(await box.list()).toMatchObject([{ drive: 'F', label, readOnly: true }]);

    await box.shell(
      `mkdir .config/VeraCrypt; echo '<VeraCrypt><favorites><volume slotnumber="2">/data/b.hc</volume></favorites></VeraCrypt>' > '.config/VeraCrypt/Favorite Volumes.xml'`,
    );
    await chooseMenu(page, 'Settings', 'Import from VeraCrypt');
    await answer(page, 'Import VeraCrypt', 'Import');
    await answer(page, 'Favorites: 1');
    await chooseMenu(page, 'Favorites', 'Organize');
    await press(page, 'Move Down');
    await press(page, 'OK');
    await expect.poll(() => stored(box, 'Favorite Volumes.xml'), SOON).toMatch(/b\.hc[^]*a\.hc/);
  });
});

it.each(['de', 'fr', 'ru', 'zh', 'ar'])(
  "follows the system's locale into %s, with nothing clipped",
  async (language) => {
    const box = sandbox();
    box.env.LANGUAGE = language;
    const { page, app } = await launchWindow(box);
    const inspect = async (each, name) => {
      await checkAccessible(each, `${language}-${name}`);
      await checkLayout(each, name);
    };
    expect(await page.evaluate(() => [document.documentElement.lang, document.dir])).toEqual([
      language,
      language === 'ar' ? 'rtl' : 'ltr',
    ]);
    await inspect(page, 'main');
    const wizard = await nextWindow(app, () => page.getByRole('button').first().click());
    await inspect(wizard, 'wizard');
    await page.getByRole('menuitem').nth(4).click();
    await page.getByRole('menu').getByRole('menuitem').last().click();
    await see(dialogOf(page)).toBeVisible();
    await inspect(page, 'preferences');
  },
);
