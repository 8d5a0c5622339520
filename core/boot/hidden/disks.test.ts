// Making the hidden volume, cloning into it and wiping the original, on files.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { recordedHost } from '../../rewrite/testing/power-cut';
import { MIB, readBytes, writeZeros } from '../../filesystem/bytes';
import { seededRandom } from '../../filesystem/testing/driver';
import { runPeer } from '../../filesystem/testing/peers';
import { copyOriginal, fingerprintOf } from './clone';
import { checkThreePasswords } from './create';
import { hasChanged, mayWipe, wipePartition } from './original';
import { readRequest, withHiddenDevice } from './request';
import { openHiddenSystem } from './search';
import { DECOY, HIDDEN, image, OUTER, outerVolume, ROOT_BYTES, ROOT_UUID, withHiddenSystem } from './testing/volumes';

const TEXT = 'the only copy';
const original = (uuid = ROOT_UUID) =>
  image((path, folder) => {
    fs.mkdirSync(join(folder, 'files'));
    fs.writeFileSync(join(folder, 'files/letter'), TEXT);
    runPeer('mke2fs', '-qF', '-t', 'ext4', '-U', uuid, '-d', join(folder, 'files'), path, `${ROOT_BYTES / 1024}k`);
  });
const inHidden = async ({ host }, use) =>
  withHiddenDevice(host, await openHiddenSystem(host, HIDDEN, ['sha256']), false, use);
const cloneInto = (outer, { host }) => inHidden(outer, (device) => copyOriginal(host, device, readRequest(device), {}));

describe('the hidden volume', () => {
  it('takes root and swap, and holds a clone that e2fsck accepts, with the request still in place', async () => {
    const outer = await withHiddenSystem(await outerVolume());
    await cloneInto(outer, await original());
    const clone = join(outer.folder, 'clone');
    await inHidden(outer, (device) => {
      expect(device.size).toBe(ROOT_BYTES + MIB);
      expect(readRequest(device)).toEqual({ version: 1, decoy: 'fresh', rootUuid: ROOT_UUID });
      fs.writeFileSync(clone, readBytes(device, 0, device.size));
    });
    runPeer('e2fsck', '-fn', clone);
    expect(runPeer('debugfs', '-R', 'cat letter', clone)).toContain(TEXT);
  });

  it('is given no other system than the one that asked for it', async () => {
    const outer = await withHiddenSystem(await outerVolume());
    await expect(cloneInto(outer, await original('random'))).rejects.toMatchObject({ code: 'original-gone' });
  });

  it.each([
    ['outer-too-full', () => outerVolume({ size: ROOT_BYTES + MIB / 4 })],
    ['outer-not-filled', () => outerVolume({ fill: 'quick' })],
    [
      'hidden-system-exists',
      async () => {
        const outer = await withHiddenSystem(await outerVolume());
        await cloneInto(outer, await original());
        await inHidden(outer, (device) => writeZeros(device, 0, 512));
        return outer;
      },
    ],
  ])('is refused with %s, and nothing changes', async (code, make) => {
    const outer = await make();
    const before = fs.readFileSync(outer.path);
    await expect(withHiddenSystem(outer)).rejects.toMatchObject({ code });
    expect(fs.readFileSync(outer.path).equals(before)).toBe(true);
  });

  it('is no system without a request or ext4', async () => {
    const outer = await withHiddenSystem(await outerVolume());
    await inHidden(outer, (device) => writeZeros(device, 0, 512));
    expect(await openHiddenSystem(outer.host, HIDDEN, ['sha256'])).toBeUndefined();
  });
});

it.each([
  ['hidden-system-passwords', { outer: HIDDEN }],
  ['hidden-system-passwords', { decoy: { ...HIDDEN, pim: 2 } }],
  ['hidden-system-passwords', { decoy: OUTER }],
  ['hidden-system-prompt', { decoy: { ...DECOY, pim: 0 } }],
])('refuses passwords with %s', (code, changes) => {
  const check = () => checkThreePasswords({ outer: OUTER, hidden: HIDDEN, decoy: DECOY, ...changes });
  expect(check).toThrow(expect.objectContaining({ code }));
});

describe('the wipe of the original', () => {
  it('leaves zeros, and can go on after each of 100 power cuts', async () => {
    const { host, path } = await original();
    const note = { fingerprint: fingerprintOf(host) };
    const { host: recorded, recording, observe } = recordedHost(host);
    await wipePartition(recorded, {});
    observe();
    expect(fs.readFileSync(path).equals(Buffer.alloc(ROOT_BYTES))).toBe(true);
    const random = seededRandom(5);
    for (let trial = 0; trial < 100; trial++) {
      const cut = recording.randomCut(random);
      fs.writeFileSync(path, recording.replay(cut, random));
      expect([mayWipe(host, ROOT_UUID), hasChanged(host, note)], `cut ${cut}`).toEqual([true, false]);
    }
  });

  it('knows swap by its UUID', async () => {
    const { host, path } = await original();
    runPeer('mkswap', '-U', ROOT_UUID, path);
    expect(mayWipe(host, ROOT_UUID)).toBe(true);
  });

  it.each([
    ['another installation', () => original('random')],
    ['an encrypted one', () => image((path) => fs.writeFileSync(path, randomBytes(2 * MIB)))],
    [
      'one that begins with zeros, as Btrfs does',
      () => image((path) => fs.writeFileSync(path, Buffer.alloc(2 * MIB).fill(1, 65_536, 69_632))),
    ],
  ])('spares %s', async (_, make) => expect(mayWipe((await make()).host, ROOT_UUID)).toBe(false));

  it('notices that the original has been mounted since', async () => {
    const { host, path } = await original();
    const fingerprint = fingerprintOf(host);
    runPeer('tune2fs', '-C', '1', path);
    expect(hasChanged(host, { fingerprint })).toBe(true);
  });
});
