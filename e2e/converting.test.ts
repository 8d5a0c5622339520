// Expansion and conversion in place, with the filesystems' own programs and the real kernel.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../core/filesystem/testing/peers';
import { lacks } from './support/requirements';
import { filesIn, hashOf, MIB, QUICK, sandbox } from './support/sandbox';

const SOON = { timeout: 60_000 };
const FILL = 'mkdir drive/folder; head -c 3M /dev/urandom > drive/folder/random; echo text > drive/note';

describe.skipIf(lacks('root'))('expanding', () => {
  it.each(['fat', 'exfat', 'ext4', 'ntfs', 'btrfs'])('grows %s with its files', async (filesystem) => {
    const box = sandbox();
    const { directory } = await box.mount(await box.create('a.hc', filesystem, '120M', '--dynamic'), 'drive');
    await box.shell(FILL);
    const files = filesIn(directory);
    await box.ok('-d');
    const { status, stderr } = await box.coffer(['--expand', 'a.hc', '--size=400M', ...QUICK]);
    expect([status, stderr]).toEqual([0, '']);
    await box.mount('a.hc', 'drive', '-m', 'headerbak');
    const { blocks, bsize } = fs.statfsSync(directory);
    expect([filesIn(directory), blocks * bsize > 360 * MIB]).toEqual([files, true]);
    await box.ok('--check-filesystem', 'drive');
  });

  it('keeps its new size when an older header backup is restored', async () => {
    const box = sandbox();
    await box.ok('--backup-headers', await box.create('a.hc', 'ext4'), '--backup-file=header', ...QUICK);
    await box.ok('--expand', 'a.hc', '--size=32M', ...QUICK);
    await box.ok('--restore-headers', 'a.hc', '--backup-file=header', ...QUICK);
    expect(await box.mount('a.hc', 'drive')).toMatchObject({ size: 32 * MIB - 262_144 });
    await box.ok('--check-filesystem', 'drive');
  });

  it('takes the whole of a partition that has grown', async () => {
    const box = sandbox();
    const device = box.loop(box.image('disk', 16 * MIB));
    await box.ok('-c', device, '-f', '--filesystem=ext4', ...QUICK);
    fs.truncateSync(box.path('disk'), 32 * MIB);
    runPeer('losetup', '--set-capacity', device);
    await box.ok('--expand', device, ...QUICK);
    expect(await box.mount(device)).toMatchObject({ size: 32 * MIB - 262_144 });
  });

  it('says before touching anything that it cannot', async () => {
    const box = sandbox();
    const before = [hashOf(await box.create('a.hc', 'none')), hashOf(await box.create('b.hc'))];
    expect(await box.fails('--expand', 'a.hc', '--size=16M', ...QUICK)).toContain('--keep-filesystem');
    expect(await box.fails('--expand', 'b.hc', '--size=3T', '--dynamic', ...QUICK)).toContain('cannot grow that far');
    expect(await box.fails('--expand', 'b.hc', '--size=4M', ...QUICK)).toContain('too small');
    expect([hashOf(box.path('a.hc')), hashOf(box.path('b.hc'))]).toEqual(before);
    await box.ok('--expand', 'a.hc', '--size=16M', '--keep-filesystem', ...QUICK);
  });
});

describe.skipIf(lacks('root'))('in place', () => {
  it.each([
    ['ext4', ['-q'], 'e2fsck -fn'],
    ['ntfs', ['-qFQ'], 'ntfsfix -n'],
  ])('encrypts a partition of %s and decrypts it again', async (type, flags, checker) => {
    const box = sandbox();
    const device = box.loop(box.image('disk', 64 * MIB));
    runPeer(`mkfs.${type}`, ...flags, device);
    const drive = box.mountOwn('drive', 'mount', '-t', type, device);
    await box.shell(`${FILL}; echo telltale-plain-text > drive/marked`);
    const files = filesIn(drive);
    expect(await box.fails('--encrypt-in-place', device, ...QUICK)).toContain('is mounted');
    expect(await box.fails('--encrypt-in-place', 'disk', '--force', ...QUICK)).toContain('is in use');
    runPeer('umount', drive);
    // ntfs-3g holds the device for a moment after it is unmounted.
    await expect.poll(() => box.shell(`find /proc/[0-9]*/fd -lname ${device} 2>/dev/null | wc -l`), SOON).toBe('0\n');

    await box.ok('--encrypt-in-place', device, '--encryption=Serpent-AES', '--wipe-passes=1', ...QUICK);
    expect(fs.readFileSync(box.path('disk')).includes('telltale-plain-text')).toBe(false);
    expect(filesIn((await box.mount(device)).directory)).toEqual(files);
    await box.ok('-d');
    await box.ok('--decrypt-in-place', device, ...QUICK);
    await box.shell(`PATH=/sbin:$PATH ${checker} ${device}; mount -t ${type} ${device} drive`);
    expect(filesIn(drive)).toEqual(files);
  });

  it('refuses a filesystem that leaves no room, and an image with none', async () => {
    const box = sandbox();
    runPeer('mkfs.btrfs', '-q', box.image('full', 120 * MIB));
    expect(await box.fails('--encrypt-in-place', 'full', '-f', ...QUICK)).toContain('btrfs filesystem fills');
    expect(await box.fails('--encrypt-in-place', box.image('blank', MIB), ...QUICK)).toContain('no filesystem');
    expect(await box.fails('--resume', await box.create('a.hc'), ...QUICK)).toContain('Nothing was interrupted');
  });
});
