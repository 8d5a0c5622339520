// The reader, opened from its file in a real browser.
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright';
import { runPeer } from '../../core/filesystem/testing/peers';
import { READER_FILE } from '../../scripts/lib/reader.js';
import { ROOT } from '../../scripts/lib/run.js';
import { PASSWORD } from './sandbox';

export const READER_URL = pathToFileURL(join(ROOT, READER_FILE)).href;

const NO_BACKGROUND_WORK = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** The full path of a program on PATH. */
export const onPath = (program) => runPeer('sh', '-c', `command -v ${program}`).trim();

/** Starts the system's Chromium, without a window. */
export const launchBrowser = () => chromium.launch({ executablePath: onPath('chromium'), args: NO_BACKGROUND_WORK });

/** Takes away Chromium's file chooser, which Playwright cannot answer, so that it downloads as other browsers do. */
function withoutStreaming() {
  window.showSaveFilePicker = undefined;
}

/** Stands in for the file chooser, with a file that only counts its bytes in `window.saved`. */
export function withCountingFile() {
  window.showSaveFilePicker = async ({ suggestedName: name }) => {
    const saved = { name, bytes: 0, state: 'open', start: performance.now() };
    window.saved = saved;
    const end = (state) => async () =>
      Object.assign(saved, { state, seconds: (performance.now() - saved.start) / 1000 });
    const write = async (bytes) => {
      saved.bytes += bytes.length;
      await window.onChunk?.(bytes);
    };
    return {
      name,
      createWritable: async () => ({ write, close: end('closed'), abort: end('aborted') }),
      getFile: async () => ({ size: 0 }),
      remove: end('removed'),
    };
  };
}

/** One tab with the reader. */
export class ReaderTab {
  /** Every request other than for the page or for something in its memory, and every uncaught error. */
  faults = [];

  static async open(browser, { script = withoutStreaming, prepare, ...options } = {}) {
    const context = await browser.newContext({ viewport: { width: 1000, height: 640 }, ...options });
    const tab = new ReaderTab(await context.newPage());
    await tab.page.addInitScript(script);
    await prepare?.(tab.page);
    await tab.page.goto(READER_URL);
    await tab.page.getByRole('main').waitFor();
    return tab;
  }

  constructor(page) {
    this.page = page;
    page.setDefaultTimeout(Number(process.env.COFFER_TEST_PATIENCE ?? 240) * 1000);
    page.context().on('request', (request) => {
      if (request.url() !== READER_URL && !/^(blob|data):/.test(request.url())) this.faults.push(request.url());
    });
    page.on('pageerror', (error) => this.faults.push(error.message));
    page.on(
      'console',
      (message) => message.text().includes('Content Security Policy') && this.faults.push(message.text()),
    );
    this.list = page.getByRole('grid');
    this.alert = page.getByRole('alert');
  }

  button = (name) => this.page.getByRole('button', { name, exact: true });
  row = (name) => this.list.getByRole('row').filter({ has: this.page.getByTitle(name, { exact: true }) });
  names = () => this.list.locator('[aria-selected] > :first-child').allTextContents();
  facts = () => this.page.getByText('Read-only').innerText();
  close = () => this.page.context().close();

  /** Chooses the container and fills in the credentials, which are the quick ones unless others are given. */
  async fill(path, { password = PASSWORD, pim = 1, keyfiles = [], kdf } = {}) {
    const { page } = this;
    await page.locator('input[name=file]').setInputFiles(path);
    await page.getByLabel('Password', { exact: true }).fill(password);
    if (!(await page.getByLabel('Volume PIM').isVisible())) await page.getByText('PIM, keyfiles and more').click();
    await page.getByLabel('Volume PIM').fill(String(pim || ''));
    if (kdf) await page.getByLabel('Key derivation').selectOption({ label: kdf });
    for (const keyfile of keyfiles) {
      const isFolder = fs.statSync(keyfile).isDirectory();
      const chooser = page.waitForEvent('filechooser');
      await this.button(isFolder ? 'Add Folder…' : 'Add Files…').click();
      const before = await page.getByRole('button', { name: /^Remove/ }).count();
      await (await chooser).setFiles(keyfile);
      await page
        .getByRole('button', { name: /^Remove/ })
        .nth(before)
        .waitFor();
    }
  }

  /** Waits until the root is listed or an error is shown, and returns the error's text, if there is one. */
  async outcome() {
    const listed = this.page.getByRole('button', { name: 'Save This Folder', disabled: false });
    await listed.or(this.alert).first().waitFor();
    return (await this.alert.allInnerTexts())[0];
  }

  async unlock(path, credentials) {
    await this.fill(path, credentials);
    await this.button('Unlock').click();
    return this.outcome();
  }

  /** Presses a button that saves, and returns the path of the download in `folder`. */
  async download(button, folder) {
    const started = this.page.waitForEvent('download');
    await this.button(button).click();
    const download = await started;
    const path = join(fs.mkdtempSync(join(folder, 'download')), download.suggestedFilename());
    await download.saveAs(path);
    return path;
  }

  /** Saves the open folder, has unzip check and unpack it, and returns the folder with its files. */
  async unpack(folder) {
    const zip = await this.download('Save This Folder', folder);
    runPeer('unzip', '-q', zip, '-d', `${zip}.unpacked`);
    return `${zip}.unpacked`;
  }
}

/** The most memory that a process with a page and its workers has had resident, less Chromium's own program files. */
export async function rendererMebibytes(browser) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  await session.detach();
  const statuses = processInfo
    .filter(({ type }) => type === 'renderer')
    .map(({ id }) => fs.readFileSync(`/proc/${id}/status`, 'utf8'));
  const mebibytes = (status, field) => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)[1]) / 1024;
  return Math.max(...statuses.map((status) => mebibytes(status, 'VmHWM') - mebibytes(status, 'RssFile')));
}
