// Drives the real Electron app.
import { expect } from '@playwright/test';
import axe from 'axe-core';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { _electron, type ElectronApplication, type Page } from 'playwright';
import { electronCommand } from '../../scripts/lib/electron.js';
import { ROOT } from '../../scripts/lib/run.js';

/** Long enough for a loaded machine. COFFER_TEST_PATIENCE, in seconds, makes a failing test end sooner. */
const PATIENCE_MS = Number(process.env.COFFER_TEST_PATIENCE ?? 60) * 1000;

/** Playwright's `expect`, which retries. */
export const see = expect.configure({ timeout: PATIENCE_MS });

/** A bus address that leads nowhere, so that no test reaches the machine's own desktop or logind. */
const NO_BUS = 'unix:path=/dev/null';

export function windowEnv(env) {
  const { DISPLAY, XAUTHORITY } = process.env;
  const buses = { DBUS_SESSION_BUS_ADDRESS: NO_BUS, DBUS_SYSTEM_BUS_ADDRESS: NO_BUS };
  const own = Object.fromEntries(
    Object.entries(env).filter(([name, value]) => value !== process.env[name] || !(name in buses)),
  );
  return { DISPLAY, XAUTHORITY, ...buses, ...own, LANGUAGE: 'en', ELECTRON_RUN_AS_NODE: undefined };
}

/** Starts Coffer with a sandbox's `env`. `close` also fails the test if any page logged an error. */
export async function launchWindow(env, { args = [] } = {}) {
  const command = await electronCommand({ announce: false });
  const app = await _electron.launch({
    executablePath: command.executable,
    args: [...command.args, ...args],
    env: windowEnv(env),
    colorScheme: null,
    timeout: 120_000,
  });
  app.context().setDefaultTimeout(PATIENCE_MS);
  const errors = [];
  app.context().on('weberror', (error) => errors.push(error.error().stack));
  app.context().on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  const page = await app.firstWindow();
  await page.getByRole('menubar').waitFor();
  const child = app.process();
  const ended = new Promise((resolve) => child.once('exit', resolve));
  return {
    app,
    page,
    errors,
    ended,
    async close() {
      await app.evaluate(({ app }) => app.exit()).catch(() => undefined);
      await ended;
      expect(errors).toEqual([]);
    },
  };
}

/** The window that `open` opens. */
export async function nextWindow(app: ElectronApplication, open: () => Promise<unknown>) {
  const [page] = await Promise.all([app.waitForEvent('window', { timeout: PATIENCE_MS }), open()]);
  await page.locator('.fui-FluentProvider').first().waitFor();
  return page;
}

/** The next file picker, of any kind, returns `paths`. With none it is cancelled. */
export function answerPicker(app: ElectronApplication, ...paths: string[]) {
  return app.evaluate(({ dialog }, filePaths) => {
    const answer = async (_window, options) => {
      globalThis.lastPicker = options;
      return { canceled: filePaths.length === 0, filePaths, filePath: filePaths[0] };
    };
    Object.assign(dialog, { showOpenDialog: answer, showSaveDialog: answer });
  }, paths);
}

export async function chooseMenu(page: Page, menu: string, item: string | RegExp) {
  await page.getByRole('menubar').getByRole('menuitem', { name: menu, exact: true }).click();
  await page.getByRole('menu').getByRole('menuitem', { name: item }).first().click();
}

/** The topmost dialog or message box, optionally by title. */
export const dialogOf = (page: Page, name?: string | RegExp) =>
  page.getByRole('dialog', { name }).or(page.getByRole('alertdialog', { name })).last();

export const press = (scope, name: string) => scope.getByRole('button', { name, exact: true }).click();

/** Waits for a message box that says `words`, and presses one of its buttons. */
export const answer = (page: Page, words: string | RegExp, button = 'OK') =>
  press(page.getByRole('alertdialog').filter({ hasText: words }), button);

async function inEachTheme(page: Page, use: (theme: string) => Promise<void>) {
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    await page.evaluate(async () => {
      for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
      for (const animation of document.getAnimations()) {
        if (animation.effect.getComputedTiming().endTime !== Infinity) animation.finish();
      }
    });
    await use(colorScheme);
  }
}

/**
 * Fails on a serious or critical axe violation, in light or dark. With COFFER_SCREENSHOTS set to a folder, also saves
 * <name>-light.png and <name>-dark.png there.
 */
export async function checkAccessible(page: Page, name: string) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  await inEachTheme(page, async (theme) => {
    if (process.env.COFFER_SCREENSHOTS) await screenshot(page, `${name}-${theme}`, process.env.COFFER_SCREENSHOTS);
    const { violations } = await page.evaluate(() =>
      // Fluent's focus sentinels are hidden and focusable on purpose: they hand the focus on at once.
      window.axe.run({ exclude: ['[data-tabster-dummy]'] }, { resultTypes: ['violations'], preload: false }),
    );
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    const found = serious.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
    expect(found, `${name}, ${theme}`).toEqual([]);
  });
}

export async function screenshot(page: Page, name: string, folder = join(ROOT, 'test-results')) {
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${name}.png`), animations: 'disabled' });
}
