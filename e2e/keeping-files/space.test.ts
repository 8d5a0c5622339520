// Hosts that fill up, sparse containers, and volumes that only seemed full.
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { isRunning, MIB, QUICK, sandbox } from '../support/sandbox';

const smallHost = (box, size) => box.mountOwn('host', 'mount', '-t', 'tmpfs', '-o', `size=${size}`, 'tmpfs');
const takenBy = (path) => fs.statSync(path).blocks * 512;
const SOON = { timeout: 60_000 };

/** A sparse volume with 100 stored files, mounted on `drive`, whose host `host/filler` has filled. */
async function onFullHost(filesystem: string, ...options: string[]) {
  const box = sandbox();
  smallHost(box, '32m');
  await box.mount(await box.create('host/a.hc', filesystem, '100M', '--dynamic'), 'drive', ...options);
  await box.shell(`
    mkdir drive/album; for number in $(seq 100); do echo precious > drive/picture-number-$number.jpg; done
    sync drive; sync -f drive; head -c 4M /dev/urandom > data`);
  await expect(box.shell('cat /dev/zero > host/filler')).rejects.toThrow('No space left');
  return box;
}

describe.skipIf(lacks('root'))('space', () => {
  it.each([
    ['exfat', []],
    ['ext2', []],
    ['ntfs', []],
    ['ext4', ['--no-admin']],
  ])('holds the writes of %s with %j until the host has room, and loses none', async (filesystem, options) => {
    const box = await onFullHost(filesystem, ...options);
    const work = box.shell('mv drive/*.jpg drive/album; cp data drive; sync drive/data');
    await expect.poll(box.list, SOON).toMatchObject([{ hostFull: true, hostError: null }]);
    fs.rmSync(box.path('host/filler'));
    await work;
    expect(await box.coffer(['-d'])).toMatchObject({ status: 0, stderr: '' });
    await box.mount('host/a.hc', 'drive', ...options);
    expect(await box.shell('cmp data drive/data; grep -rlx precious drive/album | wc -l')).toBe('100\n');
  });

  it.each(['fat', 'exfat'])('loses no file of %s that is moved while the host is full', async (filesystem) => {
    const box = await onFullHost(filesystem);
    await box.shell('mv drive/*.jpg drive/album');
    await box.ok('-d');
    fs.rmSync(box.path('host/filler'));
    await box.mount('host/a.hc', 'drive');
    expect(await box.shell('grep -rlx precious drive | wc -l')).toBe('100\n');
  });

  it.each([
    ['ext4', 'force'],
    ['ext4', 'SIGTERM'],
    ['fat', 'force'],
    ['fat', 'SIGTERM'],
  ])('cuts the power of %s on %s, although a dismount is waiting for room', async (filesystem, means) => {
    const box = await onFullHost(filesystem, ...(filesystem === 'fat' ? ['--no-admin'] : []));
    const [{ serverPid }] = await box.list();
    // Small writes keep the built-in driver's main thread waiting.
    const work = box.run('dd', ['if=data', 'of=drive/data', 'bs=4k']);
    if (filesystem === 'ext4') await work;
    else await expect.poll(box.list, SOON).toMatchObject([{ hostFull: true, waiting: true }]);
    const waiting = box.coffer(['-d']);
    expect(String(await once(waiting.child.stderr, 'data'))).toContain('writes to the volume are waiting');
    if (means === 'force') expect(await box.fails('-d', '--force', '--slot=1')).toContain('As after a power cut');
    else process.kill(serverPid, 'SIGTERM');
    await expect.poll(() => isRunning(serverPid), SOON).toBe(false);
    await Promise.all([work, waiting]);
    if (filesystem === 'ext4') expect((await waiting).stderr).toContain('As after a power cut');
    fs.rmSync(box.path('host/filler'));
    await box.mount('host/a.hc', 'drive');
    expect(await box.shell('grep -rlx precious drive | wc -l')).toBe('100\n');
  });

  it('repeats the writes of a host that finds itself full only at a flush', async () => {
    const box = sandbox();
    await box.shell(`mkdir share; head -c 2M /dev/urandom > data
      cc -o late-host '${join(import.meta.dirname, '../fixtures/late-host.c')}' $(pkg-config --cflags --libs fuse3)`);
    await box.create('share/a.hc', 'exfat');
    box.mountOwn('host', 'env', box.path('late-host'), box.path('share'));
    await box.mount('host/a.hc', 'drive');
    const work = box.shell('touch share/full; cp data drive; sync drive/data');
    await expect.poll(box.list, SOON).toMatchObject([{ hostFull: true }]);
    fs.rmSync(box.path('share/full'));
    await work;
    await box.ok('-d');
    await box.mount('share/a.hc', 'drive');
    await box.shell('cmp data drive/data');
  });

  it('passes dm-crypt over for a container that can run out of space', async () => {
    const box = sandbox();
    await box.create('a.hc', 'ext4', '20M', '--dynamic');
    expect((await box.coffer(['a.hc', 'drive', '--backend=dm', ...QUICK])).stderr).toContain('would lose writes');
    expect(await box.list()).toMatchObject([{ device: expect.stringMatching(/^\/dev\/(loop|nbd)/) }]);
  });

  it('warns of a host that runs low', async () => {
    const box = sandbox();
    const host = smallHost(box, '400m');
    await box.create('host/a.hc', 'ntfs', '1G', '--dynamic');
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
    // A sparse container is rewritten only while its disk has 256 MiB free.
    smallHost(box, '290m');
    const path = await box.create('host/a.hc', filesystem, '300M', '--quick', '--no-size-check');
    await box.mount(path, 'drive');
    await box.shell('echo kept > drive/file');
    await box.ok('--repair-filesystem', 'drive');
    await box.ok('-d');
    await box.ok('--expand', path, '--size=400M', ...QUICK);
    await box.ok('--decrypt-in-place', path, ...QUICK);
    expect(takenBy(path)).toBeLessThan(24 * MIB);
    const plain = box.mountOwn('plain', filesystem === 'exfat' ? 'mount.exfat-fuse' : 'mount', box.loop(path));
    expect(fs.readFileSync(`${plain}/file`, 'utf8')).toBe('kept\n');
    runPeer('umount', plain);
  });
});
