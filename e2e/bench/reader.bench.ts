// The reader in Chromium, beside Coffer itself on the same volumes.
import fs from 'node:fs';
import { join } from 'node:path';
import { READER_FILE } from '../../scripts/lib/reader.js';
import { ROOT } from '../../scripts/lib/run.js';
import { launchBrowser, ReaderTab, rendererMebibytes, withCountingFile } from '../support/reader';
import { PASSWORD } from '../support/sandbox';
import { medians, secondsFor } from './measuring';

async function startBrowser(box) {
  const browser = await launchBrowser();
  box.cleanups.push(() => browser.close());
  return browser;
}

/** In the page, since Playwright's own waiting is coarser than what is measured. */
function secondsUntilListed(unlockButton) {
  const start = performance.now();
  unlockButton.click();
  return new Promise((resolve) => {
    const look = () =>
      document.querySelector('[role=row][aria-selected]') && resolve((performance.now() - start) / 1000);
    new MutationObserver(look).observe(document.body, { childList: true, subtree: true });
  });
}

/** A measure that opens a default volume in a new tab, so that nothing is compiled yet. */
const opening = (browser, path) => async () => {
  const tab = await ReaderTab.open(browser);
  await tab.fill(path, { pim: 0 });
  const time = await tab.button('Unlock').evaluate(secondsUntilListed);
  await tab.close();
  return { time };
};

export async function* open(box) {
  const browser = await startBrowser(box);
  const mount = (name) => box.ok(`memory/${name}`, 'drive', '--no-admin', '-p', PASSWORD);
  for (const [name, size] of Object.entries({ small: '10M', large: '100G' })) {
    await box.ok(
      '-c',
      `memory/${name}`,
      `--size=${size}`,
      '--filesystem=exfat',
      '--dynamic',
      '--force',
      '-p',
      PASSWORD,
    );
    await mount(name);
    await box.shell('echo text > drive/file');
    await box.ok('-d');
  }
  const attaching = async () => {
    const time = await secondsFor(() => box.ok('memory/small', '--filesystem=none', '-p', PASSWORD));
    await box.ok('-d');
    return { time };
  };
  const [coffer, small, large] = await medians(
    5,
    attaching,
    opening(browser, box.path('memory/small')),
    opening(browser, box.path('memory/large')),
  );
  yield {
    what: 'Reader, open a default volume',
    unit: 's',
    ours: small.time,
    peer: coffer.time,
    peerName: 'Coffer, attaching it',
    atMost: 4,
  };
  yield {
    what: 'Reader, open 100 GiB',
    unit: 's',
    ours: large.time,
    peer: small.time,
    peerName: '10 MiB',
    atMost: 1.2,
  };
  yield {
    what: 'Reader, size of the file',
    unit: 'MB',
    ours: fs.statSync(join(ROOT, READER_FILE)).size / 1e6,
    atMost: 2,
  };
}

export async function* read(box) {
  const path = await box.create('memory/a.hc', 'exfat', '1100M');
  await box.mount(path, 'drive', '--no-admin');
  await box.shell('dd if=/dev/zero of=drive/big bs=1M count=1024');
  await box.ok('-d');
  await box.mount(path, 'drive', '--no-admin', '-m', 'ro');
  const tab = await ReaderTab.open(await startBrowser(box), { script: withCountingFile });
  await tab.unlock(path);
  await tab.row('big').click();

  const inCoffer = async () => {
    await box.shell('dd if=drive/big iflag=nocache count=0');
    return { speed: 1024 / (await secondsFor(() => box.shell('dd if=drive/big of=/dev/null bs=1M'))) };
  };
  const inReader = async () => {
    await tab.page.evaluate(() => delete window.saved);
    await tab.button('Save').click();
    await tab.page.waitForFunction(() => window.saved?.state === 'closed', undefined, { polling: 200 });
    return { speed: await tab.page.evaluate(() => window.saved.bytes / 2 ** 20 / window.saved.seconds) };
  };
  const [coffer, reader] = await medians(3, inCoffer, inReader);
  yield {
    what: 'Reader, read 1 GiB of AES',
    unit: 'MiB/s',
    ours: reader.speed,
    peer: coffer.speed,
    peerName: 'Coffer, mounted',
    atLeast: 0.1,
  };
}

/** 50,000 files in 100 GiB, with 10,000 of them in one folder. */
export async function* memory(box) {
  const path = await box.create('memory/a.hc', 'exfat', '100G', '--dynamic', '--force');
  await box.mount(path, 'drive', '--no-admin');
  for (let index = 0; index < 50_000; index++) {
    const folder = box.path('drive', index < 10_000 ? 'crowded' : `folder ${Math.floor(index / 400)}`);
    if (!fs.existsSync(folder)) fs.mkdirSync(folder);
    fs.writeFileSync(`${folder}/file number ${index}.txt`, '');
  }
  await box.ok('-d');
  const browser = await startBrowser(box);
  const tab = await ReaderTab.open(browser);
  await tab.unlock(path);
  await tab.row('crowded').dblclick();
  await tab.button('Next').click();
  await tab.page.getByRole('searchbox').fill('49999');
  await tab.row('file number 49999.txt').click();
  yield {
    what: 'Reader, browse and search 50,000 files, peak memory',
    unit: 'MiB',
    ours: await rendererMebibytes(browser),
    atMost: 300,
  };
}

/** Has the browser make a JPEG of 24 megapixels. */
async function makePhoto(browser) {
  const page = await browser.newPage();
  const url = await page.evaluate(() => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 6000, height: 4000 });
    const context = canvas.getContext('2d');
    for (let at = 0; at < 60_000; at++) {
      context.fillStyle = `hsl(${at * 7} 60% 50%)`;
      context.fillRect((at % 300) * 20, Math.floor(at / 300) * 20, 17, 17);
    }
    return canvas.toDataURL('image/jpeg');
  });
  await page.close();
  return Buffer.from(url.split(',')[1], 'base64');
}

export async function* photos(box) {
  const browser = await startBrowser(box);
  const photo = await makePhoto(browser);
  const path = await box.create('memory/a.hc', 'exfat', '400M');
  await box.mount(path, 'drive', '--no-admin');
  for (let index = 0; index < 12; index++) fs.writeFileSync(box.path(`drive/${index}.jpg`), photo);
  await box.ok('-d');
  const tab = await ReaderTab.open(browser);
  await tab.unlock(path);
  for (let index = 0; index < 12; index++) {
    await tab.row(`${index}.jpg`).click();
    await tab.page.getByRole('img', { name: 'Preview' }).waitFor();
    // This waits until it has been painted.
    await tab.page.screenshot({ clip: { x: 0, y: 0, width: 1, height: 1 } });
  }
  yield {
    what: 'Reader, preview 12 photos of 24 megapixels, peak memory',
    unit: 'MiB',
    ours: await rendererMebibytes(browser),
    atMost: 300,
  };
}
