// The reader on every real volume in Chromium and Firefox, and on what is too large for the quick tests.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { sharedFirefox } from '../reader/firefox';
import { checkVolume, sharedBrowser } from '../reader/real-volumes';
import { withCountingFile } from '../support/reader';
import { lacks } from '../support/requirements';
import { FIXTURES, manifestIn, sandbox } from '../support/sandbox';
import { imageSecrets } from '../support/truecrypt';

const folder = lacks('COFFER_VERACRYPT_VOLUMES') ? FIXTURES : process.env.COFFER_VERACRYPT_VOLUMES;
const images = process.env.COFFER_TCRYPT_IMAGES;
const lacksImages = lacks('COFFER_TCRYPT_IMAGES');
const imageNames = lacksImages ? [] : fs.readdirSync(images).filter((name) => /^(?!sys_).*-xts-/.test(name));

describe.each([
  ['Chromium', sharedBrowser],
  ['Firefox', sharedFirefox],
])('in %s', (_, share) => {
  const openTab = share();
  it.each(manifestIn(folder))('reads $file ($type)', async (entry) => checkVolume(await openTab(), folder, entry));
});

describe.skipIf(lacksImages)("the cryptsetup project's images", () => {
  const openTab = sharedBrowser();
  // They have no files, and only the start of each filesystem. That it is found to be FAT shows that the keys are right.
  it.each(imageNames)('opens %s', async (name) => {
    for (const letter of name.endsWith('-hidden') ? ['a', 'b'] : ['a']) {
      const tab = await openTab();
      const { password, pim, keyfiles } = imageSecrets(name, letter);
      await tab.unlock(join(images, name), {
        password,
        pim,
        keyfiles: keyfiles.map((keyfile) => join(images, keyfile)),
      });
      expect(await tab.page.getByRole('main').innerText()).toMatch(/Read-only · .* · FAT · /);
    }
  });
});

describe.skipIf(lacks('root'))('beyond 4 GiB', () => {
  const openTab = sharedBrowser();
  it('streams a folder as a zip that unzip accepts', async () => {
    const box = sandbox();
    const path = await box.create('a.hc', 'exfat', '100G', '--dynamic', '--force');
    await box.mount(path, 'drive', '--no-admin');
    await box.shell('head -c 4100M /dev/zero > drive/big; echo end >> drive/big; echo after > drive/later');
    await box.ok('-d');
    const tab = await openTab({ script: withCountingFile });
    await tab.unlock(path);
    // Only what is not zeros leaves the page, for a sparse copy of the archive.
    await tab.page.evaluate(() => {
      window.kept = [];
      window.onChunk = (bytes) => {
        const start = window.saved.bytes - bytes.length;
        for (let at = 0; at < bytes.length; at++) if (bytes[at] !== 0) window.kept.push([start + at, bytes[at]]);
      };
    });
    await tab.button('Save This Folder').click();
    await tab.page.getByText('a.zip is saved').waitFor();
    const zip = box.image('a.zip', await tab.page.evaluate(() => window.saved.bytes));
    const fd = fs.openSync(zip, 'r+');
    for (const [at, byte] of await tab.page.evaluate(() => window.kept)) fs.writeSync(fd, Buffer.of(byte), 0, 1, at);
    fs.closeSync(fd);
    expect(runPeer('unzip', '-tq', zip)).toContain('No errors');
    expect(runPeer('unzip', '-l', zip)).toMatch(/^4299161604 .* big$/m);
    expect(runPeer('unzip', '-p', zip, 'later')).toBe('after\n');
  });
});
