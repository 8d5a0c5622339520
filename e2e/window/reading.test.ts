import { expect, it } from 'vitest';
import { sandbox } from '../support/sandbox';
import {
  checkAccessible,
  chooseMenu,
  dialogOf,
  hear,
  launchWindow,
  nextWindow,
  see,
  SOON,
  stored,
} from '../support/window';

/** Pairs of controls that are drawn over one another. */
const collisions = (page) =>
  page.evaluate(() => {
    const controls = [...document.querySelectorAll('.fui-Input, .fui-Select, .fui-Button, label')].filter(
      (each) => !each.closest('[inert]'),
    );
    const overlap = (one, other) =>
      Math.min(one.right, other.right) - Math.max(one.left, other.left) > 1 &&
      Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top) > 1;
    return controls.flatMap((one, index) =>
      controls
        .slice(index + 1)
        .filter((other) => !one.contains(other) && overlap(one.getBoundingClientRect(), other.getBoundingClientRect()))
        .map((other) => [one, other].map(({ textContent, className }) => textContent || className)),
    );
  });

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

it('keeps fields apart in German at the smallest size, and a path in order in an Arabic sentence', async () => {
  const { app, page } = await launchWindow(sandbox(), { preferences: { Language: 'de' } });
  await (await app.browserWindow(page)).evaluate((window) => window.setSize(...window.getMinimumSize()));
  await expect.poll(() => page.evaluate(() => innerWidth), SOON).toBe(680);
  expect(await collisions(page)).toEqual([]);
  await checkAccessible(page, 'de-smallest');
  await chooseMenu(page, 'Extras', /Schlüsseldatei-?generator|Generator/i);
  await see(dialogOf(page)).toBeVisible();
  expect(await collisions(page)).toEqual([]);
  await page.keyboard.press('Escape');

  await chooseMenu(page, 'Einstellungen', 'Sprache');
  await page.getByRole('row', { name: 'العربية' }).dblclick();
  await page.getByRole('textbox').fill('/absent/2024/');
  await page.keyboard.press('Enter');
  const places = await page
    .getByRole('alertdialog')
    .getByText('/absent')
    .first()
    .evaluate(({ firstChild: text }) => {
      const start = text.data.indexOf('/absent');
      return Array.from('/absent/2024', (_, at) => {
        const range = new Range();
        range.setStart(text, start + at);
        range.setEnd(text, start + at + 1);
        return range.getBoundingClientRect().left;
      });
    });
  expect(places).toEqual(places.toSorted((one, other) => one - other));
  await checkAccessible(page, 'ar-path');
});
