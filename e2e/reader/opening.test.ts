import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { FLAG_IN_PLACE } from '../../core/format/header';
import { GROUP_BYTES } from '../../core/format/layout';
import { filesIn, FIXTURES, manifestIn, MIB, PASSWORD, sandbox, sha256 } from '../support/sandbox';
import { makeTrueCryptVolume } from '../support/truecrypt';
import { see } from '../support/window';
import { checkVolume, sharedBrowser } from './real-volumes';
import { entryIn, fatImage, sealImage } from './volumes';

const openTab = sharedBrowser();
const SAMPLE = ['kuznyechik-serpent-camellia.hc', 'keyfile-folder.hc', 'with-hidden.hc'];
const SHA512 = { kdf: 'SHA-512' };
const KEYFILE = join(FIXTURES, 'keyfiles/small.key');

it.each(manifestIn(FIXTURES).filter(({ file }) => SAMPLE.includes(file)))('reads $file ($type)', async (entry) =>
  checkVolume(await openTab(), FIXTURES, entry),
);

it('says what is wrong with the credentials or the file', async () => {
  const box = sandbox();
  const tab = await openTab();
  const aes = join(FIXTURES, 'aes.hc');
  expect(await tab.unlock(aes, { password: 'wrong', ...SHA512 })).toContain('The password, PIM or keyfiles are wrong');
  await see(tab.page.getByLabel('Password', { exact: true })).toBeFocused();
  expect(await tab.unlock(aes, { pim: 'one' })).toContain('The PIM must be a whole number');
  expect(await tab.unlock(aes, { password: 'ж'.repeat(65) })).toContain('longer than 128 bytes');
  for (const bytes of [0, 100, MIB]) {
    expect(await tab.unlock(box.image(`${bytes}.txt`, bytes))).toContain(`${bytes}.txt is not an encrypted volume`);
  }
  expect(await tab.unlock(aes, { keyfiles: [box.path('0.txt')] })).toContain('The keyfile 0.txt is empty');
  await tab.button('Remove 0.txt').click();
  expect(await tab.unlock(aes)).toBeUndefined();
});

it('says why a volume that opens cannot be read', async () => {
  const box = sandbox();
  const tab = await openTab();
  runPeer('mkfs.ext4', '-q', box.image('ext', 2 * MIB));
  const ext4 = sealImage(box, fs.readFileSync(box.path('ext')), { name: 'ext.hc' });
  expect(await tab.unlock(ext4)).toContain('its filesystem is Ext4');
  const partly = sealImage(box, Buffer.alloc(MIB), { name: 'partly.hc', flags: FLAG_IN_PLACE, encryptedSize: 512 });
  expect(await tab.unlock(partly)).toContain('only partly encrypted');
  // These two have no filesystem, which is found out only once the header has opened.
  for (const oldHidden of [false, true]) {
    const path = makeTrueCryptVolume(box.path(`${oldHidden}.tc`), PASSWORD, { oldHidden });
    expect(await tab.unlock(path, { pim: 0 })).toContain('holds no filesystem');
  }
  const broken = sealImage(box, fatImage(box, { a: 'a' }).fill(0, 11, 24));
  expect(await tab.unlock(broken)).toContain('its filesystem is damaged (boot sector)');
});

it('shows what it is trying, and stops its workers when cancelled', async () => {
  const tab = await openTab();
  await tab.fill(join(FIXTURES, 'aes.hc'), { pim: 2_000_000, keyfiles: [KEYFILE] });
  await tab.button('Unlock').click();
  await see(tab.page.getByRole('progressbar', { name: /Trying SHA-512/ })).toBeVisible();
  await see(tab.button('Cancel')).toBeFocused();
  await tab.page.keyboard.press('Escape');
  await see.poll(() => tab.page.workers().length).toBe(0);
  await see(tab.alert).toHaveCount(0);
  await tab.button('Remove small.key').click();
  expect(await tab.unlock(join(FIXTURES, 'aes.hc'))).toBeUndefined();
});

it('falls back to the spare header, and to the way another system spells a password', async () => {
  const box = sandbox();
  const tab = await openTab();
  const image = fatImage(box, { a: 'a' });
  const path = sealImage(box, image);
  fs.writeFileSync(path, fs.readFileSync(path).fill(0, 0, 512));
  expect(await tab.unlock(path, SHA512)).toBeUndefined();
  await see(tab.page.getByRole('note')).toContainText('embedded backup header');
  await tab.button('Lock').click();
  const old = sealImage(box, image, { name: 'old.hc', password: Buffer.from('pässword', 'latin1') });
  expect(await tab.unlock(old, { password: 'pässword', ...SHA512 })).toBeUndefined();
  await see(tab.page.getByRole('note')).toContainText('windows-1252');
});

it('opens a dropped container with Argon2id', async () => {
  const box = sandbox();
  const tab = await openTab();
  await box.ok('--create', 'a.hc', '--size=1M', '--filesystem=fat', '-p', PASSWORD, '--pim=1', '--hash=argon2id');
  await tab.fill(join(FIXTURES, 'aes.hc'), { kdf: 'Argon2id' });
  const session = await tab.page.context().newCDPSession(tab.page);
  const data = { items: [], files: [box.path('a.hc')], dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop']) {
    await session.send('Input.dispatchDragEvent', { type, x: 50, y: 200, data });
  }
  await see(tab.page.getByText('a.hc', { exact: true })).toBeVisible();
  await tab.page.keyboard.press('Enter');
  await see(tab.list).toContainText('This folder is empty.');
});

it('reads what a cut container still has, and names what it lacks', async () => {
  const box = sandbox();
  const tab = await openTab();
  const early = randomBytes(300_001);
  const path = sealImage(box, fatImage(box, { 'early.bin': early, 'late.bin': randomBytes(3 * MIB) }));
  fs.truncateSync(path, 2 * MIB + 100);
  expect(await tab.unlock(path)).toBeUndefined();
  await see(tab.page.getByRole('note')).toContainText('of this container are missing');
  await tab.row('late.bin').click();
  await tab.button('Save').click();
  await see(tab.alert).toContainText('shorter than its header says');
  expect(filesIn(await tab.unpack(box.folder))).toEqual({ 'early.bin': sha256(early) });
  await see(tab.page.getByRole('note').filter({ hasText: 'The zip is incomplete' })).toContainText('1 (late.bin)');
  await tab.button('Lock').click();
  fs.truncateSync(path, GROUP_BYTES + 512);
  expect(await tab.unlock(path)).toContain('shorter than its header says');
});

it('goes on past damaged files and folders, and says so', async () => {
  const box = sandbox();
  const tab = await openTab();
  const image = fatImage(box, { 'GOOD.TXT': 'good', 'BAD.TXT': 'bad', 'LOST/A': 'a', 'TOP/LOOP/B': 'b' });
  entryIn(image, 'BAD     TXT').writeUInt32LE(MIB, 28);
  entryIn(image, 'LOST       ').writeUInt16LE(0xfff0, 26);
  entryIn(image, 'LOOP       ').writeUInt16LE(entryIn(image, 'TOP        ').readUInt16LE(26), 26);
  await tab.unlock(sealImage(box, image));
  await tab.row('BAD.TXT').click();
  await see(tab.alert).toContainText('its filesystem is damaged');
  expect(filesIn(await tab.unpack(box.folder))).toEqual({ 'GOOD.TXT': sha256('good') });
  await see(tab.page.getByRole('main')).toContainText('3 (BAD.TXT, LOST, TOP/LOOP)');
  await tab.row('LOST').dblclick();
  await see(tab.alert).toContainText('repair that with Coffer');
  await tab.page.getByRole('searchbox').fill('good');
  await see(tab.page.getByRole('main')).toContainText('were not searched: 2');
  expect(await tab.names()).toEqual(['GOOD.TXT']);
});

it('offers each FAT partition of a volume that has several', async () => {
  const box = sandbox();
  const tab = await openTab();
  const disk = box.image('disk', 21 * MIB);
  await box.shell("printf '2048,20480,6\\n22528,20480,6\\n' | /sbin/sfdisk -q disk");
  const parts = [fatImage(box, { first: '1' }), fatImage(box, { second: '2' })];
  await tab.unlock(sealImage(box, Buffer.concat([fs.readFileSync(disk).subarray(0, MIB), ...parts])));
  expect(await tab.names()).toEqual(['first']);
  await tab.page.getByLabel('Partition').selectOption('Partition 2');
  await tab.row('second').click();
  await see(tab.page.getByLabel('Preview')).toHaveText('2');
});
