// The check that the quick sample and the whole set of VeraCrypt's volumes share.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { cipherLabel } from '../../core/format/ciphers';
import { launchBrowser, ReaderTab } from '../support/reader';
import { filesIn, sandbox } from '../support/sandbox';

const OTHER_FILESYSTEMS = { ext4: 'Ext4', ntfs: 'NTFS' };

/** Keeps one browser for the enclosing suite. Returns a function that opens a tab, which must end without a fault. */
export function sharedBrowser() {
  let browser;
  let usual;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());
  return async (options) => {
    // Reloading takes a fraction of the time of a new tab.
    if (!options) await usual?.page.reload();
    const tab = (!options && usual) || (await ReaderTab.open(browser, options));
    if (options) onTestFinished(() => tab.close());
    else usual = tab;
    onTestFinished(() => expect(tab.faults.splice(0)).toEqual([]));
    return tab;
  };
}

/** Opens a manifest's volume by autodetection, and compares its files, or expects its filesystem to be named. */
export async function checkVolume(tab, folder, entry) {
  const keyfiles = entry.keyfiles.map((name) => join(folder, name));
  const error = await tab.unlock(join(folder, entry.file), { password: entry.password, pim: entry.pim, keyfiles });
  if (entry.filesystem in OTHER_FILESYSTEMS) {
    expect(error).toContain(`its filesystem is ${OTHER_FILESYSTEMS[entry.filesystem]}`);
    expect(error).toContain('Coffer on Linux');
    return;
  }
  expect(error).toBeUndefined();
  expect(await tab.facts()).toContain(` ${cipherLabel(entry.cipher)} `);
  expect(filesIn(await tab.unpack(sandbox().folder))).toEqual(entry.files);
}
