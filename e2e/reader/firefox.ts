// The reader in the system's Firefox. Playwright cannot drive that one, and Puppeteer can.
import fs from 'node:fs';
import { join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { onPath, READER_URL } from '../support/reader';
import { Sandbox } from '../support/sandbox';
import { SOON } from '../support/window';

const SAVE_FOLDER = 'button[aria-label="Save This Folder"]:not([aria-disabled])';
const CHOSEN_FOLDER = 2;

/** WebDriver cannot give Firefox a folder, so this gives it the files that count. */
function expand(keyfile) {
  if (!fs.statSync(keyfile).isDirectory()) return [keyfile];
  const entries = fs.readdirSync(keyfile, { withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile() && !entry.name.startsWith('.'))
    .map(({ name }) => join(keyfile, name));
}

/** As much of `ReaderTab` as `checkVolume` uses. */
function tabOn(page, downloads) {
  const upload = async (name, paths) => (await page.$(`input[name=${name}]`)).uploadFile(...paths);
  return {
    page,
    async unlock(path, { password, pim, keyfiles }) {
      await upload('file', [path]);
      await page.type('input[type=password]', password);
      await page.click('summary');
      if (keyfiles.length > 0) await upload('files', keyfiles.flatMap(expand));
      await page.type('input[inputmode=numeric]', String(pim));
      await page.keyboard.press('Enter');
      await page.waitForSelector(`[role=alert], ${SAVE_FOLDER}`);
      return page.evaluate(() => document.querySelector('[role=alert]')?.innerText);
    },
    facts: () => page.$eval('main', (main) => main.lastChild.innerText),
    async unpack(folder) {
      await page.click(SAVE_FOLDER);
      const isWhole = (name) => name.endsWith('.zip') && fs.statSync(join(downloads, name)).size > 0;
      await expect.poll(() => fs.readdirSync(downloads).map(isWhole), SOON).toEqual([true]);
      const zip = join(downloads, fs.readdirSync(downloads)[0]);
      runPeer('unzip', '-q', zip, '-d', join(folder, 'unpacked'));
      fs.rmSync(zip);
      return join(folder, 'unpacked');
    },
  };
}

/** Like `sharedBrowser`, for Firefox. */
export function sharedFirefox() {
  let box;
  let browser;
  beforeAll(async () => {
    box = new Sandbox();
    fs.mkdirSync(box.path('downloads'));
    browser = await puppeteer.launch({
      browser: 'firefox',
      executablePath: onPath('firefox-esr'),
      env: box.env,
      extraPrefsFirefox: {
        'browser.download.folderList': CHOSEN_FOLDER,
        'browser.download.dir': box.path('downloads'),
      },
    });
  });
  afterAll(async () => {
    await browser?.close();
    await box.remove();
  });
  return async () => {
    const page = await browser.newPage();
    const faults = [];
    page.setDefaultTimeout(4 * SOON.timeout);
    page.on(
      'request',
      (request) => !/^(blob|data):/.test(request.url()) && request.url() !== READER_URL && faults.push(request.url()),
    );
    page.on('pageerror', (error) => faults.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(READER_URL);
    await page.waitForSelector('main');
    return tabOn(page, box.path('downloads'));
  };
}
