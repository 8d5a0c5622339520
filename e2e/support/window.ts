// Drives the real Electron app.
import { expect } from '@playwright/test';
import axe from 'axe-core';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { _electron, type ElectronApplication, type Page } from 'playwright';
import { onTestFinished } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { electronCommand } from '../../scripts/lib/electron.js';
import { ROOT } from '../../scripts/lib/run.js';
import { ON_DISPLAY } from './display';
import { configure, sandbox } from './sandbox';

/** Long enough for a loaded machine. COFFER_TEST_PATIENCE, in seconds, makes a failing test end sooner. */
const PATIENCE_MS = Number(process.env.COFFER_TEST_PATIENCE ?? 60) * 1000;

/** Playwright's `expect`, which retries. */
export const see = expect.configure({ timeout: PATIENCE_MS });

/** For `expect.poll`. */
export const SOON = { timeout: PATIENCE_MS };

const checkedPages = new Set();
let checksPages = true;

/** For a file whose wizard pages another file has put through axe, which is slow. */
export function skipPageChecks() {
  checksPages = false;
}

/** An ordinary user gets copies of Electron and of the display's key, and a script that starts it under their name. */
function asUser(box, executable) {
  const script = box.path('electron.sh');
  if (!existsSync(script)) {
    const { uid, gid } = box.identity;
    runPeer('cp', '-r', dirname(executable), box.path('electron'));
    runPeer('chmod', '-R', 'a+rX', box.path('electron'));
    runPeer('chmod', '4755', box.path('electron/chrome-sandbox'));
    box.env.XAUTHORITY = box.path('xauthority');
    runPeer('install', '-o', box.name, process.env.XAUTHORITY, box.env.XAUTHORITY);
    writeFileSync(
      script,
      `#!/bin/sh\nexec setpriv --reuid=${uid} --regid=${gid} --clear-groups ${box.path('electron/electron')} "$@"`,
      { mode: 0o755 },
    );
  }
  return { executable: script, args: [box.installed] };
}

export const stored = (box, name = 'Configuration.xml') => readFileSync(box.path('.config/coffer', name), 'utf8');

/** Each favorite is its path and the attributes that it has in the file. */
export async function writeSettings(box, { preferences = {}, favorites = [] }) {
  await configure(box, preferences);
  const entries = favorites.map(({ path, ...attributes }) => {
    const spelled = Object.entries(attributes).map(([name, value]) => ` ${name}="${value}"`);
    return `<volume${spelled.join('')}>${path}</volume>`;
  });
  if (entries.length > 0) {
    writeFileSync(
      box.path('.config/coffer/Favorite Volumes.xml'),
      `<VeraCrypt><favorites>${entries.join('')}</favorites></VeraCrypt>`,
    );
  }
}

/** Stands in for the desktop's file manager, and like a real one goes on running. */
function installFileManager(box) {
  if (existsSync(box.path('bin/xdg-open'))) return;
  mkdirSync(box.path('bin'), { recursive: true, mode: 0o755 });
  const script = `#!/bin/sh\necho "$1" >> '${box.path('opened')}'\nwhile [ -e "$0" ]; do sleep 1; done\n`;
  writeFileSync(box.path('bin/xdg-open'), script, { mode: 0o755 });
  box.env.PATH = `${box.path('bin')}:${box.env.PATH}`;
}

export const openedFolders = (box) =>
  existsSync(box.path('opened')) ? readFileSync(box.path('opened'), 'utf8').trim().split('\n') : [];

/**
 * The set-up of every window test: Coffer in a sandbox, with the `preferences` and `favorites` given. `close`, which the
 * end of the test calls too, fails it if any page logged an error.
 */
export async function launchWindow(box = sandbox(), { args = [], ...settings } = {}) {
  if (settings.preferences || settings.favorites) await writeSettings(box, settings);
  installFileManager(box);
  const own = await electronCommand({ announce: false });
  const command = box.name ? asUser(box, own.executable) : own;
  const app = await _electron.launch({
    executablePath: command.executable,
    args: [...command.args, ...args],
    env: { ...ON_DISPLAY, ...box.env },
    cwd: box.folder,
    chromiumSandbox: Boolean(box.name),
    colorScheme: null,
    timeout: 120_000,
  });
  app.context().setDefaultTimeout(PATIENCE_MS);
  const errors = [];
  app.context().on('weberror', (error) => errors.push(error.error().stack));
  app.context().on('console', (message) => {
    if (message.type() === 'error') errors.push(message.text());
  });
  const page = await app.firstWindow();
  await page.getByRole('menubar').waitFor();
  const child = app.process();
  let printed = '';
  child.stderr.on('data', (text) => {
    printed += text;
  });
  const ended = new Promise((resolve) => child.once('exit', resolve));
  async function close() {
    // The call fails if the app has ended already, or ends before it answers.
    await app.evaluate(({ app }) => app.exit()).catch(() => undefined);
    await ended;
    expect(errors).toEqual([]);
  }
  onTestFinished(async ({ task }) => {
    const pages = task.result?.state === 'fail' ? app.windows() : [];
    if (task.result?.state === 'fail') console.error(child.exitCode ?? child.signalCode, printed.slice(-3000));
    for (const [index, each] of pages.entries()) {
      await screenshot(each, `${task.name.slice(0, 40).replace(/\W+/g, '-')}-${index}`).catch(() => {});
    }
    await close();
  });
  await expect.poll(() => existsSync(box.path('run/.window')), SOON).toBe(true);
  return { box, app, page, ended, close };
}

/** The window that `open` opens. */
export async function nextWindow(app: ElectronApplication, open: () => Promise<unknown>) {
  const [page] = await Promise.all([app.waitForEvent('window', { timeout: PATIENCE_MS }), open()]);
  await page.locator('.fui-FluentProvider').first().waitFor();
  return page;
}

export const windowCount = (app: ElectronApplication) =>
  app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows().length);

/** As the close button of the title bar does. It leaves no page behind. */
export async function closeToTray({ app, page }) {
  await (await app.browserWindow(page)).evaluate((window) => window.close());
  await expect.poll(() => page.isClosed(), SOON).toBe(true);
}

/** Starts Coffer a second time, as a user would from the desktop, and returns the main window. */
export const reopen = ({ app, box }, ...args: string[]) => nextWindow(app, () => box.raw(args, { env: ON_DISPLAY }));

/** From now on, the tray's menu can be read and clicked each time it has been redrawn. */
export async function watchTray(app: ElectronApplication) {
  await app.evaluate(({ Tray }) => {
    const { setContextMenu } = Tray.prototype;
    Tray.prototype.setContextMenu = function (menu) {
      globalThis.trayMenu = menu;
      setContextMenu.call(this, menu);
    };
  });
  return {
    labels: () => app.evaluate(() => globalThis.trayMenu?.items.map(({ label }) => label) ?? []),
    click: (label: string) =>
      app.evaluate((_, wanted) => globalThis.trayMenu.items.find((item) => item.label === wanted).click(), label),
  };
}

/** The text of the live regions in Chromium's accessibility tree, which is what a screen reader is told. */
export async function announced(page: Page) {
  const session = await page.context().newCDPSession(page);
  const { nodes } = await session.send('Accessibility.getFullAXTree');
  await session.detach();
  const textOf = ({ role, name, childIds = [] }) =>
    role?.value === 'StaticText'
      ? [name.value]
      : childIds.flatMap((id) => textOf(nodes.find(({ nodeId }) => nodeId === id) ?? {}));
  const isLive = ({ name, value }) => name === 'live' && value.value !== 'off';
  return nodes
    .filter(({ ignored, properties }) => !ignored && properties?.some(isLive))
    .flatMap(textOf)
    .join('\n');
}

export const hear = (page: Page, words: string | RegExp) => expect.poll(() => announced(page), SOON).toMatch(words);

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

/** A button that closes its window may do so before Playwright has heard that the click is over. */
export const press = (scope, name: string) =>
  scope
    .getByRole('button', { name, exact: true })
    .click()
    .catch((error) => (['Exit', 'Defer'].includes(name) && scope.isClosed() ? undefined : Promise.reject(error)));

/** Waits for a message box that says `words`, and presses one of its buttons. */
export const answer = (page: Page, words: string | RegExp, button = 'OK') =>
  press(page.getByRole('alertdialog').filter({ hasText: words }), button);

/** Runs `use` with the page in the dark theme and then the light one. */
export async function inEachTheme(page: Page, use: (theme: string) => Promise<void>) {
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

/** With COFFER_SCREENSHOTS set to a folder, saves <name>.png there. */
export async function keepPicture(page: Page, name: string) {
  if (process.env.COFFER_SCREENSHOTS) await screenshot(page, name, process.env.COFFER_SCREENSHOTS);
}

/** Fails on a serious or critical axe violation, in light or dark, and keeps a picture of each. */
export async function checkAccessible(page: Page, name: string) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  await inEachTheme(page, async (theme) => {
    await keepPicture(page, `${name}-${theme}`);
    const { violations } = await page.evaluate(() =>
      // Fluent's focus sentinels are hidden and focusable on purpose: they hand the focus on at once.
      window.axe.run({ exclude: ['[data-tabster-dummy]'] }, { resultTypes: ['violations'], preload: false }),
    );
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    const found = serious.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
    expect(found, `${name}, ${theme}`).toEqual([]);
  });
}

async function screenshot(page: Page, name: string, folder = join(ROOT, 'test-results')) {
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${name}.png`), timeout: 10_000, animations: 'disabled' });
}

export const field = (scope, label: string) => scope.getByLabel(label, { exact: true });
export const driveRow = (page: Page, letter: string) =>
  page
    .getByRole('grid', { name: 'Drive letters', includeHidden: true })
    .getByRole('row', { name: new RegExp(`^${letter}:`), includeHidden: true });

/** Fills in the password and the lowest PIM. */
export async function enterCredentials(scope, password: string) {
  await field(scope, 'Password').fill(password);
  await field(scope, 'Use PIM').check();
  await field(scope, 'Volume PIM').fill('1');
}

export async function openPasswordDialog(page: Page, path: string, letter = 'M') {
  await driveRow(page, letter).click();
  await field(page, 'Volume path').fill(path);
  await press(page, 'Mount');
  return dialogOf(page, /^Enter password/);
}

export async function mountInWindow(page: Page, path: string, password: string, letter = 'M') {
  const dialog = await openPasswordDialog(page, path, letter);
  await enterCredentials(dialog, password);
  await press(dialog, 'OK');
  await see(dialog).toBeHidden();
}

export const onPage = (wizard: Page, title: string) => see(wizard.getByRole('heading', { level: 1 })).toHaveText(title);

/** Waits for a wizard's page, does `fill` there, checks it with axe, and goes on. */
export async function wizardStep(wizard: Page, title: string, fill?: () => Promise<unknown>, button = 'Next') {
  await onPage(wizard, title);
  await fill?.();
  if (checksPages && !checkedPages.has(title)) {
    await checkAccessible(wizard, `wizard-${title.toLowerCase().replaceAll(' ', '-')}`);
  }
  checkedPages.add(title);
  await press(wizard, button);
}

/** The pages that ask for a new password and its PIM. */
export async function newPasswordSteps(wizard: Page, title: string, password: string) {
  await wizardStep(wizard, title, async () => {
    for (const label of ['Password', 'Confirm password']) await field(wizard, label).fill(password);
    await field(wizard, 'Use PIM').check();
  });
  await wizardStep(wizard, 'Volume PIM', () => field(wizard, 'Volume PIM').fill('1'));
  await answer(wizard, 'below the default', 'Yes');
}
