import { describe, expect, it } from 'vitest';
import { createText } from '../../app/text';
import { checkLayout } from '../support/layout';
import { lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';
import {
  checkAccessible,
  chooseMenu,
  dialogOf,
  hear,
  keepPicture,
  launchWindow,
  nextWindow,
  onPage,
  press,
  see,
  SOON,
  stored,
} from '../support/window';

/** Each of its characters is drawn to the right of the one before. */
async function expectPathInOrder(sentence, path) {
  const places = await sentence.evaluate(({ firstChild: text }, wanted) => {
    const start = text.data.indexOf(wanted);
    return Array.from(wanted, (_, at) => {
      const range = new Range();
      range.setStart(text, start + at);
      range.setEnd(text, start + at + 1);
      return range.getBoundingClientRect().left;
    });
  }, path);
  expect(places).toEqual(places.toSorted((one, other) => one - other));
}

it('zooms every window and remembers it, and searches the manual', async () => {
  const { box, app, page } = await launchWindow();
  const window = await app.browserWindow(page);
  // Playwright's keys do not pass through the window, where these are caught.
  const withCtrl = (keyCode) =>
    window.evaluate(
      ({ webContents }, key) => webContents.sendInputEvent({ type: 'keyDown', keyCode: key, modifiers: ['control'] }),
      keyCode,
    );
  const hasZoom = (each, factor) => expect.poll(() => each.evaluate(() => devicePixelRatio), SOON).toBeCloseTo(factor);
  for (const key of ['=', '=', '=', '-']) await withCtrl(key);
  await hasZoom(page, 1.25);
  expect(stored(box)).toContain('>125<');
  const manual = await nextWindow(app, () => page.keyboard.press('F1'));
  await hasZoom(manual, 1.25);
  await withCtrl('0');
  await hasZoom(manual, 1);

  const pages = await manual.getByRole('tab').count();
  await manual.keyboard.press('Control+f');
  await manual.keyboard.type('SCREEN saver');
  await hear(manual, /Matches: [1-9]/);
  expect(await manual.getByRole('tab').count()).toBeLessThan(pages);
  const marked = () => manual.evaluate(() => [...CSS.highlights.get('current')].map(String).join());
  await expect.poll(marked, SOON).toMatch(/^screen\s+saver$/i);
  await checkAccessible(manual, 'manual-search');
  await manual.keyboard.type(' (zzz');
  await hear(manual, 'Nothing found');
});

describe.skipIf(lacks('root'))('at their smallest, the windows', () => {
  it.each(['de', 'ar'])('have no field cut off or drawn over another, in %s', async (language) => {
    const { t } = await createText(language);
    const box = sandbox();
    const path = await box.create('a.hc');
    await box.mount(await box.create('b.hc'), '--slot=A');
    const { app, page } = await launchWindow(box, {
      preferences: { Language: language },
      favorites: [{ path, mountpoint: 'B:\\' }],
    });
    async function shrink(each) {
      const window = await app.browserWindow(each);
      const [width] = await window.evaluate((own) => {
        own.setSize(...own.getMinimumSize());
        return own.getMinimumSize();
      });
      await expect.poll(() => each.evaluate(() => innerWidth), SOON).toBe(width);
    }
    async function inspect(each, name) {
      await keepPicture(each, `${language}-smallest-${name}`);
      await checkLayout(each, name);
    }
    await shrink(page);
    await page.keyboard.press('b');
    await inspect(page, 'main');
    const dialogs = {
      volumes: ['mount', 'mountWithOptions', 'changePassword'],
      favorites: ['organizeFavorites'],
      tools: ['keyfileGenerator'],
      settings: ['hotKeys'],
    };
    for (const [menu, commands] of Object.entries(dialogs)) {
      for (const command of commands) {
        await chooseMenu(page, t(`main:menus.${menu}`).replace('&', ''), t(`main:commands.${command}`));
        await see(dialogOf(page).getByRole('button').first()).toBeVisible();
        await inspect(page, command);
        await page.keyboard.press('Escape');
        await see(dialogOf(page)).toBeHidden();
      }
    }

    const wizard = await nextWindow(app, () => press(page, t('main:buttons.create')));
    await shrink(wizard);
    const typed = { 'size.normal': ['2'], 'password.normal': [PASSWORD, PASSWORD] };
    for (const title of ['start', 'type', 'location', 'encryption.normal', ...Object.keys(typed), 'format.normal']) {
      await onPage(wizard, t(`wizard:titles.${title}`));
      for (const [index, text] of (typed[title] ?? []).entries()) {
        await wizard.locator('fieldset input').nth(index).fill(text);
      }
      await inspect(wizard, `wizard-${title}`);
      await wizard.keyboard.press(`Alt+${t('wizard:accessKeys.next').toLowerCase()}`);
    }
    await onPage(wizard, t('wizard:titles.created'));
    await inspect(wizard, 'wizard-created');
    if (language === 'ar') await expectPathInOrder(wizard.getByText(box.folder).first(), box.folder);
  });
});
