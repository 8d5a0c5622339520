import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { decryptInPlace, encryptInPlace } from '../../core';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { filesIn, hashOf, MIB, PASSWORD, QUICK, sandbox } from '../support/sandbox';

const credentials = { password: Buffer.from(PASSWORD), pim: 1, kdf: 'sha512' };

async function pauseHalfWay(convert) {
  const pause = new AbortController();
  const onProgress = ({ phase, done, total }) => {
    if (phase === 'converting' && done > total / 2) pause.abort();
  };
  await expect(convert({ signal: pause.signal, onProgress })).rejects.toThrow();
}

describe.skipIf(lacks('root'))('a conversion in place', () => {
  it.each([
    ['ntfs-3g', 'mkntfs', '-qFQ'],
    ['fuse2fs', 'mkfs.ext4', '-q'],
  ])('refuses an image that %s has open', async (driver, mkfs, flags) => {
    const box = sandbox();
    runPeer(mkfs, flags, box.image('image', 16 * MIB));
    fs.truncateSync(box.path('image'), 17 * MIB);
    box.mountOwn('drive', driver, box.path('image'));
    expect(await box.fails('--encrypt-in-place', 'image', '--force', ...QUICK)).toMatch(
      /is open in: (mount\.)?(ntfs|fuse2fs)/,
    );
  });

  it('refuses a volume that any program has open', async () => {
    const box = sandbox();
    const before = hashOf(await box.create('a.hc'));
    const { child } = box.start('tail', ['-f', '-c0', 'a.hc']);
    await expect.poll(() => box.shell(`ls -l /proc/${child.pid}/fd`)).toContain('a.hc');
    expect(await box.fails('--decrypt-in-place', 'a.hc', ...QUICK)).toContain(`tail (${child.pid})`);
    expect(await box.fails('--expand', 'a.hc', '--size=16M', ...QUICK)).toContain(`tail (${child.pid})`);
    expect(hashOf(box.path('a.hc'))).toBe(before);
  });

  it('shows libblkid nothing while it is paused, not even Btrfs', async () => {
    const box = sandbox();
    const path = box.image('image', 120 * MIB);
    await box.shell('mkdir files; head -c 1M /dev/urandom > files/data; PATH=/sbin:$PATH mkfs.btrfs -q -r files image');
    fs.truncateSync(path, fs.statSync(path).size + 17 * MIB);
    const plain = (await box.shell('head -c 120M image | sha256sum')).trim();
    for (const convert of [encryptInPlace, decryptInPlace]) {
      await pauseHalfWay((operation) => convert({ path, cipher: 'AES', credentials }, operation));
      expect(runPeer('wipefs', '--no-act', path)).toBe('');
      await box.ok('--resume', path, ...QUICK);
    }
    expect((await box.shell('head -c 120M image | sha256sum')).trim()).toBe(plain);
    expect(filesIn(box.mountOwn('drive', 'mount', '-o', 'loop,ro', path))).toEqual(filesIn(box.path('files')));
  });

  it.each(['exfat', 'ext4', 'ntfs'])('restores the free space of %s that a decryption has used', async (filesystem) => {
    const box = sandbox();
    const path = await box.create('a.hc', filesystem, '64M');
    const { device, size } = await box.mount(path, '--filesystem=none');
    const before = hashOf(device);
    await box.ok('-d');
    await pauseHalfWay((operation) => decryptInPlace({ path, credentials }, operation));
    await box.ok('--resume', path, ...QUICK);
    expect(await box.shell(`head -c ${size} a.hc | sha256sum`)).toContain(before);
  });
});
