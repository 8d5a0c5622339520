// Goes through the dialogs and wizards by keyboard alone. With COFFER_SCREENSHOTS it keeps a picture of each.
import { describe, expect, it } from 'vitest';
import { createText } from '../../app/text';
import { checkLayout } from '../support/layout';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import { dialogOf, inEachTheme, keepPicture, launchWindow, nextWindow, onPage, see, SOON } from '../support/window';

/** By menu, the commands that show a dialog for a dismounted favorite. e2e/window/system.test.ts has the System menu. */
const DIALOGS = {
  volumes: [
    'selectDevice',
    'mount',
    'mountWithOptions',
    'changePassword',
    'changeKeyfiles',
    'changeKdf',
    'securityKeys',
  ],
  favorites: ['organizeFavorites'],
  tools: ['benchmark', 'testVectors', 'traveler', 'keyfileGenerator', 'backupHeader', 'restoreHeader'],
  settings: [
    'language',
    'hotKeys',
    'performance',
    'defaultKeyfiles',
    'defaultParameters',
    'tokens',
    'importSettings',
    'preferences',
  ],
  help: ['about'],
};
const CONTROLS =
  ':is(input:not([type=radio]), [type=radio]:checked, select, textarea, button):not(:disabled, [tabindex="-1"], [role=tab], :focus)';

/** Presses Tab until it has been everywhere, and returns the controls of the top layer that it never reached. */
async function unreachedByTab(page) {
  const count = await page.evaluate((selector) => {
    const controls = [...document.querySelectorAll(selector)].filter(
      (each) => each.checkVisibility() && !each.closest('[inert]'),
    );
    window.unreached = new Set(controls);
    addEventListener('focusin', ({ target }) => window.unreached.delete(target));
    return controls.length;
  }, CONTROLS);
  const unreached = () => page.evaluate(() => [...window.unreached].map((each) => each.outerHTML));
  for (let presses = 0; presses < 2 * count + 6 && (await unreached()).length > 0; presses++) {
    await page.keyboard.press('Tab');
  }
  return unreached();
}

/** Presses `key` until the focus is on `target`. */
async function moveTo(page, target, key) {
  const hasFocus = () => target.evaluate((element) => element === document.activeElement);
  for (let presses = 0; presses < 40 && !(await hasFocus()); presses++) await page.keyboard.press(key);
  await see(target).toBeFocused();
}

describe.skipIf(lacks('root'))('by keyboard alone', () => {
  it.each(['de', 'ar'])('every control can be reached, and Escape closes every window, in %s', async (language) => {
    const { t } = await createText(language);
    const box = sandbox();
    const path = await box.create('Taxes.hc');
    const { app, page } = await launchWindow(box, {
      preferences: { Language: language },
      favorites: [{ path, mountpoint: 'B:\\', mountOnLogOn: 1 }],
    });
    async function inspect(each, name) {
      await inEachTheme(each, (theme) => keepPicture(each, `${language}-${name}-${theme}`));
      await checkLayout(each, name);
      expect.soft(await unreachedByTab(each), name).toEqual([]);
    }
    async function choose(menu, command) {
      await page.keyboard.press(`Alt+${/&(.)/.exec(t(`main:menus.${menu}`))[1].toLowerCase()}`);
      const item = page.getByRole('menu').getByRole('menuitem', { name: t(`main:commands.${command}`), exact: true });
      await moveTo(page, item, 'ArrowDown');
      await page.keyboard.press('Enter');
    }
    async function escapeFrom(window) {
      await window.keyboard.down('Escape').catch(() => {});
      await expect.poll(() => window.isClosed(), SOON).toBe(true);
    }

    await inEachTheme(page, (theme) => keepPicture(page, `${language}-main-${theme}`));
    for (const [menu, commands] of Object.entries(DIALOGS)) {
      for (const command of commands) {
        await choose(menu, command);
        await see(dialogOf(page).getByRole('button').first()).toBeVisible();
        await inspect(page, command);
        await page.keyboard.press('Escape');
        await see(dialogOf(page)).toBeHidden();
      }
    }
    await choose('volumes', 'securityKeys');
    await moveTo(page, page.getByRole('button', { name: t('dialogs:securityKeys.add') }), 'Tab');
    await page.keyboard.press('Enter');
    await see(dialogOf(page, t('dialogs:securityKeys.addTitle'))).toBeVisible();
    await inspect(page, 'addSecurityKey');
    await page.keyboard.press('Escape');
    await see(dialogOf(page)).toBeHidden();

    const resize = await nextWindow(app, () => choose('tools', 'resize'));
    await inspect(resize, 'resize');
    await escapeFrom(resize);
    const wizard = await nextWindow(app, () => choose('tools', 'creationWizard'));
    const typed = { 'size.normal': '2', 'password.normal': `${PASSWORD}\n${PASSWORD}` };
    for (const title of ['start', 'type', 'location', 'encryption.normal', ...Object.keys(typed), 'format.normal']) {
      await onPage(wizard, t(`wizard:titles.${title}`));
      await wizard.keyboard.type(typed[title] ?? '');
      await inspect(wizard, `wizard-${title}`);
      await moveTo(wizard, wizard.locator('[type=submit]'), 'Tab');
      await wizard.keyboard.press('Enter');
    }
    await onPage(wizard, t('wizard:titles.created'));
    await inspect(wizard, 'wizard-created');
    await escapeFrom(wizard);
  });
});
