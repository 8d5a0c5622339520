// Going through the windows by keyboard alone, in one language.
import { expect } from 'vitest';
import { createText } from '../../app/text';
import { checkLayout } from './layout';
import { sandbox } from './sandbox';
import { dialogOf, inEachTheme, keepPicture, launchWindow, nextWindow, onPage, see, SOON } from './window';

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

/** Starts the window in `language`, and returns the steps of a tour. With COFFER_SCREENSHOTS it keeps a picture of each stop. */
export async function startTour(language: string, box = sandbox(), favorites = []) {
  const { t } = await createText(language);
  const { app, page } = await launchWindow(box, { preferences: { Language: language }, favorites });

  /** Fails the test if controls overlap, a text is cut off, or Tab misses a control. */
  async function inspect(window, name) {
    await inEachTheme(window, (theme) => keepPicture(window, `${language}-${name}-${theme}`));
    await checkLayout(window, name);
    expect.soft(await unreachedByTab(window), name).toEqual([]);
  }
  async function choose(menu, command) {
    await page.keyboard.press(`Alt+${/&(.)/.exec(t(`main:menus.${menu}`))[1].toLowerCase()}`);
    const item = page.getByRole('menu').getByRole('menuitem', { name: t(`main:commands.${command}`), exact: true });
    await moveTo(page, item, 'ArrowDown');
    await page.keyboard.press('Enter');
  }
  /** Moves the focus to a control, and types there. */
  async function typeInto(control, keys) {
    await moveTo(control.page(), control, 'Tab');
    await control.page().keyboard.type(keys);
  }
  /** Inspects the dialog that shows `awaited`, and closes it with Escape. */
  async function leaveDialog(name, awaited = dialogOf(page).getByRole('button').first()) {
    await see(awaited).toBeVisible();
    await inspect(page, name);
    await page.keyboard.press('Escape');
    await see(dialogOf(page)).toBeHidden();
  }

  return {
    t,
    app,
    page,
    inspect,
    choose,
    typeInto,
    leaveDialog,
    openWindow: (menu, command) => nextWindow(app, () => choose(menu, command)),
    /** `pages` has each title's key, with what to do there before going on. */
    async walk(wizard, name, pages: Record<string, (() => Promise<unknown>) | undefined>) {
      for (const [title, fill] of Object.entries(pages)) {
        await onPage(wizard, t(`wizard:titles.${title}`));
        await fill?.();
        await inspect(wizard, `${name}-${title}`);
        await typeInto(wizard.locator('[type=submit]'), '\n');
      }
    },
    async leaveWindow(window, name, title?: string) {
      if (title) await onPage(window, t(`wizard:titles.${title}`));
      await inspect(window, name);
      await window.keyboard.down('Escape').catch(() => {});
      await expect.poll(() => window.isClosed(), SOON).toBe(true);
    },
  };
}
