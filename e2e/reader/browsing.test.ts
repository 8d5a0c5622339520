import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { READER_FILE } from '../../scripts/lib/reader.js';
import { ROOT } from '../../scripts/lib/run.js';
import { withCountingFile } from '../support/reader';
import { filesIn, hashOf, MIB, PASSWORD, sandbox, sha256 } from '../support/sandbox';
import { checkAccessible, see } from '../support/window';
import { sharedBrowser } from './real-volumes';
import { entryIn, fatImage, sealImage } from './volumes';

const openTab = sharedBrowser();
const PICTURE = fs.readFileSync(join(ROOT, 'assets/icons/coffer-256.png'));
const FILES = {
  'Documents/Résumé 2026.txt': 'Première ligne\r\nSecond line\r\n',
  'Documents/Windows.txt': Buffer.from('\ufeffGrüße', 'utf16le'),
  'Photos/chest.png': PICTURE,
  'archive.bin': randomBytes(5 * MIB + 7),
  'notes.txt': 'Remember the stick.',
};

async function browse(files, options) {
  const box = sandbox();
  const tab = await openTab(options);
  const path = sealImage(box, Buffer.isBuffer(files) ? files : fatImage(box, files));
  expect(await tab.unlock(path)).toBeUndefined();
  return { box, tab, page: tab.page, path };
}

it('is one file of under 2 MB', () => {
  expect(fs.statSync(join(ROOT, READER_FILE)).size).toBeLessThan(2_000_000);
});

it('browses, previews, searches and saves by keyboard, and leaves nothing behind', async () => {
  const { box, tab, page, path } = await browse(FILES);
  const before = hashOf(path);
  const type = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  expect(await tab.names()).toEqual(['Documents', 'Photos', 'archive.bin', 'notes.txt']);
  await see(page.getByRole('main')).toContainText('no longer encrypted. This browser can save at most 1.0 GiB');
  await type('ArrowDown', 'Enter');
  await see(tab.row('Windows.txt')).toBeVisible();
  await type('ArrowDown');
  await see(page.getByLabel('Preview')).toHaveText('Première ligne Second line');
  await checkAccessible(page, 'reader-text');
  await type('w');
  await see(page.getByLabel('Preview')).toHaveText('Grüße');
  await type('Backspace');
  await see(tab.row('Documents')).toHaveAttribute('aria-selected', 'true');
  await type('a', 'Enter');
  await see(page.getByText('There is no preview')).toBeVisible();
  await see(tab.button('Save')).toBeFocused();
  const saved = await tab.download('Save', box.folder);
  expect([basename(saved), hashOf(saved)]).toEqual(['archive.bin', sha256(FILES['archive.bin'])]);
  await see(page.getByRole('status')).toContainText('archive.bin is saved, and is no longer encrypted');

  await page.getByRole('searchbox').fill('2026 RESUME');
  await see.poll(tab.names).toEqual(['Résumé 2026.txt']);
  await page.getByRole('searchbox').fill('*.png');
  await see(tab.row('chest.png')).toContainText('/Photos');
  await type('Enter', 'ArrowDown');
  await see(page.getByRole('img', { name: 'Preview' })).toHaveJSProperty('width', 256);
  await checkAccessible(page, 'reader-picture');

  await tab.button('Lock').click();
  await see.poll(() => page.workers().length).toBe(0);
  await see(page.getByRole('note')).toContainText('may record your password');
  await checkAccessible(page, 'reader-unlock');
  const stored = await page.evaluate(async () => [
    localStorage.length,
    sessionStorage.length,
    document.cookie,
    await indexedDB.databases(),
    location.hash,
  ]);
  expect(stored).toEqual([0, 0, '', [], '']);
  expect(hashOf(path)).toBe(before);
});

it('keeps names and contents as text, and unpacks nothing outside its folder', async () => {
  const markup = '<svg xmlns="http://www.w3.org/2000/svg" onload="window.ran=1"><script>window.ran=1</script></svg>';
  const names = { AAAA: '<b>x', BBBB: 'A\\..\\..', CCCC: 'CON', DDDD: 'A/../..', EEEE: 'A:B', FFFF: 'A?B' };
  const files = { 'a.html': markup, 'a.svg': markup, 'svg.png': markup, 'x\u202efdp.exe': 'x' };
  const image = fatImage(sandbox(), {
    ...files,
    ...Object.fromEntries(Object.keys(names).map((name) => [name, name])),
  });
  for (const [made, name] of Object.entries(names)) entryIn(image, made.padEnd(11)).write(name.padEnd(11));
  const { box, tab, page } = await browse(image);
  expect(await tab.names()).toEqual(expect.arrayContaining(['<b>x', 'x\ufffdfdp.exe']));
  for (const name of ['a.html', 'a.svg']) {
    await tab.row(name).click();
    await see(page.getByLabel('Preview')).toHaveText(markup);
  }
  await tab.row('svg.png').click();
  await see(page.getByText('There is no preview')).toBeVisible();
  expect(await page.evaluate(() => window.ran)).toBeUndefined();
  expect(Object.keys(filesIn(await tab.unpack(box.folder))).sort()).toEqual(
    [
      'A_.._._',
      'A\ufffd..\ufffd._',
      'A_B',
      'A_B (2)',
      '_CON',
      '_b_x',
      'a.html',
      'a.svg',
      'svg.png',
      'x_fdp.exe',
    ].sort(),
  );
});

it('has a policy under which no request and no other script is possible', async () => {
  const box = sandbox();
  const tab = await openTab();
  await tab.button('Unlock').waitFor();
  fs.writeFileSync(box.path('beside.png'), PICTURE);
  const refused = await tab.page.evaluate(
    async (url) => {
      const directives = new Set();
      addEventListener('securitypolicyviolation', ({ effectiveDirective }) => directives.add(effectiveDirective));
      const add = (tag, properties) => document.body.append(Object.assign(document.createElement(tag), properties));
      add('img', { src: url });
      add('iframe', { src: url });
      add('script', { textContent: 'window.ran = 1' });
      await Promise.allSettled([fetch(url)]);
      while (directives.size < 4) await new Promise((resolve) => setTimeout(resolve, 20));
      return [...directives].sort();
    },
    `file://${box.path('beside.png')}`,
  );
  expect(refused).toEqual(['connect-src', 'frame-src', 'img-src', 'script-src-elem']);
  tab.faults.length = 0;
});

it('streams a scattered file where the browser can, and removes a save that is cancelled or fails', async () => {
  const box = sandbox();
  const fillers = Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`many/${index}`, 'x']));
  fatImage(box, fillers);
  runPeer('mdel', '-i', box.path('image'), '::/many/*0', '::/many/*5');
  fs.writeFileSync(box.path('a.hc'), FILES['archive.bin']);
  runPeer('mcopy', '-i', box.path('image'), box.path('a.hc'), '::/');
  const { tab, page, path } = await browse(fs.readFileSync(box.path('image')), { script: withCountingFile });
  const saved = () => page.evaluate(() => window.saved);
  await see(page.getByRole('main')).not.toContainText('at most');
  await tab.row('a.hc').click();

  await page.evaluate(() => {
    window.chunks = [];
    window.onChunk = (bytes) => window.chunks.push(bytes);
  });
  await tab.button('Save').click();
  // Under the container's own name, one careless click would replace the container.
  await see.poll(saved).toMatchObject({ name: 'a (2).hc', state: 'closed' });
  const digest = await page.evaluate(async () => [
    ...new Uint8Array(await crypto.subtle.digest('SHA-256', await new Blob(window.chunks).arrayBuffer())),
  ]);
  expect(Buffer.from(digest).toString('hex')).toBe(sha256(FILES['archive.bin']));

  await page.evaluate(() => {
    window.onChunk = () => new Promise((resolve) => Object.assign(window, { resume: resolve }));
  });
  await tab.button('Save').click();
  await page.waitForFunction(() => window.resume);
  await tab.button('Cancel').click();
  await page.evaluate(() => window.resume());
  await see.poll(saved).toMatchObject({ state: 'removed' });

  await page.evaluate(() => {
    window.onChunk = () => Promise.reject(new DOMException('', 'QuotaExceededError'));
  });
  await tab.button('Save').click();
  await see(tab.alert).toContainText('is full');
  expect(await saved()).toMatchObject({ state: 'removed' });

  fs.rmSync(path);
  await tab.button('Save').click();
  await see(tab.alert).toContainText('Check that its disk is connected');
});

it('refuses a download beyond its limit before it starts, and shows a large folder in pages', async () => {
  const files = Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`SAME${index}`, 'x']));
  const image = fatImage(sandbox(), { 'BIG.BIN': FILES['archive.bin'], ...files });
  // With every entry on the same clusters, a small volume holds more than a gibibyte.
  for (const name of Object.keys(files)) entryIn(image, 'BIG     BIN').copy(entryIn(image, name.padEnd(11)), 26, 26);
  const { tab, page } = await browse(image);
  await tab.button('Save This Folder').click();
  await see(tab.alert).toContainText('a.zip would take 1.2 GiB, and this browser can save at most 1.0 GiB');
  await tab.button('Next').click();
  await see(page.getByRole('status')).toHaveText('201–251 of 251');
  expect((await tab.names()).at(-1)).toBe('SAME249');
});

it('locks after five minutes without use, also when the computer has slept', async () => {
  const { tab, page, path } = await browse(FILES, { prepare: (opened) => opened.clock.install() });
  await page.clock.fastForward('04:00');
  await page.keyboard.press('ArrowDown');
  await page.clock.fastForward('04:00');
  await see(tab.list).toBeVisible();
  await page.clock.fastForward('01:05');
  await see(page.getByRole('status')).toContainText('locked after 5 minutes');
  await see(page.getByLabel('Password', { exact: true })).toHaveValue('');
  expect(await page.locator('#root').innerHTML()).not.toContain('Documents');

  await tab.unlock(path);
  await page.clock.setSystemTime(Date.now() + 3_600_000);
  await page.mouse.move(10, 10);
  await see(tab.button('Unlock')).toBeVisible();
});

it("speaks the browser's language, and fits a phone", async () => {
  const box = sandbox();
  const path = sealImage(box, fatImage(box, FILES));
  const tab = await openTab({ locale: 'ar-EG', viewport: { width: 360, height: 720 }, hasTouch: true, isMobile: true });
  const { page } = tab;
  const overflow = () => page.getByRole('main').evaluate((main) => main.scrollWidth - main.clientWidth);
  await see(page.locator('html')).toHaveAttribute('dir', 'rtl');
  await page.locator('summary').tap();
  await checkAccessible(page, 'reader-phone-arabic');
  expect(await overflow()).toBe(0);
  await page.getByRole('banner').getByRole('combobox').selectOption('English');
  await tab.unlock(path, { password: PASSWORD });
  await tab.row('Photos').getByText('Photos').tap();
  await tab.row('chest.png').tap();
  await see(page.getByRole('img', { name: 'Preview' })).toBeInViewport();
  await page.getByLabel('Language').selectOption('Deutsch');
  await see(tab.button('Speichern')).toBeInViewport();
  await checkAccessible(page, 'reader-phone');
  expect(await overflow()).toBe(0);
});
