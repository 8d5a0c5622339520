// Hosts that fill up, sparse containers, and volumes that only seemed full.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { MIB, QUICK, sandbox } from '../support/sandbox';

const smallHost = (box, size) => box.mountOwn('host', 'mount', '-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs');
const takenBy = (path) => fs.statSync(path).blocks * 512;

describe.skipIf(lacks('root'))('space', () => {
  it.each(['fat', 'exfat'])('loses no file of %s that is moved while the host is full', async (filesystem) => {
    const box = sandbox();
    smallHost(box, '24m');
    await box.mount(await box.create('host/a.hc', filesystem, '200M', '--dynamic'), 'drive');
    await box.shell(`
      mkdir drive/album; for number in $(seq 100); do echo precious > drive/picture-number-$number.jpg; done; sync drive
      ! cat /dev/zero > host/filler; mv drive/*.jpg drive/album || true`);
    await box.coffer(['-d']);
    fs.rmSync(box.path('host/filler'));
    await box.mount('host/a.hc', 'drive');
    expect(await box.shell('grep -rlx precious drive | wc -l')).toBe('100\n');
  });

  it('warns of NTFS in a sparse container, and of a host that runs low', async () => {
    const box = sandbox();
    const host = smallHost(box, '400m');
    const made = await box.coffer(['-c', 'host/a.hc', '--size=1G', '--dynamic', '--filesystem=ntfs', ...QUICK]);
    expect(made).toMatchObject({ status: 0, stderr: expect.stringMatching(/^Warning: .*NTFS can lose files/) });
    expect(await box.mount('host/a.hc')).toMatchObject({ hostLow: false });
    runPeer('mount', '-o', 'remount,size=100m', host);
    await expect.poll(async () => (await box.coffer(['-l'])).stderr, { timeout: 30_000 }).toContain('nearly full');
  });

  it.each([
    ['70M', 'FAT32'],
    ['20M', 'FAT16'],
  ])('takes hundreds of long names at the top of %s of FAT, which is %s', async (size, version) => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc', 'fat', size, '--quick'), '--filesystem=none');
    expect(runPeer('blkid', '-p', '-o', 'value', '-s', 'VERSION', device)).toBe(`${version}\n`);
    await box.ok('-d');
    await box.mount('a.hc', 'drive');
    await box.shell('cd drive; touch "Holiday photo number "{1000..1499}.jpeg');
    await box.ok('--check-filesystem', 'drive');
  });

  it.each(['exfat', 'ext4'])('keeps a container of %s sparse through every tool', async (filesystem) => {
    const box = sandbox();
    smallHost(box, '64m');
    const path = await box.create('host/a.hc', filesystem, '200M', '--quick', '--no-size-check');
    await box.mount(path, 'drive');
    await box.shell('echo kept > drive/file');
    await box.ok('--repair-filesystem', 'drive');
    await box.ok('-d');
    await box.ok('--expand', path, '--size=300M', ...QUICK);
    await box.ok('--decrypt-in-place', path, ...QUICK);
    expect(takenBy(path)).toBeLessThan(24 * MIB);
    const plain = box.mountOwn('plain', filesystem === 'exfat' ? 'mount.exfat-fuse' : 'mount', box.loop(path));
    expect(fs.readFileSync(`${plain}/file`, 'utf8')).toBe('kept\n');
    runPeer('umount', plain);
  });
});
