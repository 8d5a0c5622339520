// What every kind of device must do alike.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../core/filesystem/testing/peers';
import { attachedDevices, BACK_ENDS } from './support/back-ends';
import { lacks } from './support/requirements';
import { hashOf, isRunning, MIB, QUICK, sandbox } from './support/sandbox';

const sandboxOn = (name) => Object.assign(sandbox(), { mountOptions: [`--backend=${name}`] });

/** The process that listens on the guard's socket of the sandbox's one volume. */
function guardOf(box) {
  const [, inode] = new RegExp(`(\\d+) ${box.folder}/run/\\w+/guard-`).exec(
    fs
      .readFileSync('/proc/net/unix', 'utf8')
      .split('\n')
      .filter((line) => line.includes(' 00010000 '))
      .join('\n'),
  );
  return Number(runPeer('sh', '-c', `find /proc/[0-9]*/fd -lname 'socket:?${inode}?' 2>/dev/null; true`).split('/')[2]);
}

describe.skipIf(lacks('root')).each(BACK_ENDS)('mounting through $name', (backEnd) => {
  const { name } = backEnd;

  it.each(['fat', 'exfat', 'ntfs', 'ext2', 'ext3', 'ext4', 'btrfs'])(
    'keeps files on %s, and leaves nothing behind',
    async (filesystem) => {
      const box = sandboxOn(name);
      const bytes = randomBytes(3 * MIB + 17);
      await box.create('a.hc', filesystem, '120M', '--quick');
      const { directory, device, serverPid } = await box.mount('a.hc', '--slot=M');
      const node = device && basename(fs.realpathSync(device));
      expect(directory).toBe('/media/root/M');
      expect(runPeer('findmnt', '-n', '-o', 'OPTIONS', directory)).toContain('nosuid,nodev');
      fs.writeFileSync(join(directory, 'file'), bytes);
      expect(await box.ok('--check-filesystem', 'M:')).not.toBe('');
      await box.ok('--dismount', directory);
      expect([isRunning(serverPid), fs.existsSync(directory), fs.readdirSync(box.path('run'))]).toEqual([
        false,
        false,
        [],
      ]);
      if (device) {
        expect(device).toMatch(backEnd.device);
        expect(attachedDevices()).not.toContain(node);
      }

      const before = hashOf(box.path('a.hc'));
      const again = await box.mount('a.hc', '-m', 'ro');
      expect(fs.readFileSync(join(again.directory, 'file')).equals(bytes)).toBe(true);
      expect(() => fs.writeFileSync(join(again.directory, 'other'), '')).toThrow('EROFS');
      await box.ok('--dismount');
      expect(hashOf(box.path('a.hc'))).toBe(before);
    },
  );

  it.each(['fat', 'ext4'])('names the program that holds a %s volume, and dismounts by force', async (filesystem) => {
    const box = sandboxOn(name);
    const { directory } = await box.mount(await box.create('a.hc', filesystem));
    const { child } = box.start('sleep', ['600'], { cwd: directory });
    fs.writeFileSync(join(directory, 'late'), 'saved');
    expect(await box.fails('--dismount')).toContain(`sleep (${child.pid})`);
    await box.ok('--dismount', '--force');
    expect(fs.readFileSync(join((await box.mount('a.hc')).directory, 'late'), 'utf8')).toBe('saved');
  });

  it('changes the modification time only by writing, and keeps it when told to', async () => {
    const box = sandboxOn(name);
    const path = await box.create('a.hc');
    fs.utimesSync(path, 1e9, 1e9);
    const timeAfter = async (write, ...options) => {
      const { directory } = await box.mount(path, ...options);
      if (write) fs.writeFileSync(join(directory, 'file'), 'x');
      await box.ok('--dismount');
      return fs.statSync(path).mtimeMs / 1000;
    };
    expect(await timeAfter(true, '-m', 'notimestamp')).toBe(1e9);
    // The kernel's FAT driver writes its dirty flag at once, so these do without it.
    for (const option of ['--filesystem=none', '--no-admin']) {
      expect(await timeAfter(false, option)).toBe(1e9);
    }
    expect(await timeAfter(true)).toBeGreaterThan(1e9);
  });

  it('is right beyond 2^32 sectors, where only FAT stops', async () => {
    const box = sandboxOn(name);
    expect(await box.fails('-c', 'a.hc', '--size=3000G', '--dynamic', '--filesystem=fat', ...QUICK)).toContain(
      'at most 2.0 TiB',
    );
    const { device } = await box.mount(await box.create('a.hc', 'exfat', '3000G', '--dynamic'), '--filesystem=none');
    const sector = 2 ** 32 + 100_000;
    await box.shell(`for at in ${sector} 100000; do dd if=/dev/zero of=${device} seek=$at count=1 conv=fsync; done`);
    const stored = (at) => box.shell(`dd if=a.hc skip=${at + 256} count=1 | sha256sum`);
    expect(new Set([await stored(sector), await stored(100_000), await stored(sector + 1024)]).size).toBe(3);
    await box.ok('--dismount');
    expect(fs.statfsSync((await box.mount('a.hc')).directory).bfree * 128 * 1024).toBeGreaterThan(2999 * 2 ** 30);
  });

  it('counts what passes, which is how idleness is told', async () => {
    const box = sandboxOn(name);
    const before = await box.mount(await box.create('a.hc', 'ext4', '16M'), 'drive');
    await box.shell(
      'head -c 2M /dev/urandom > drive/file; sync drive/file; dd if=drive/file of=/dev/null bs=1M iflag=direct',
    );
    const [after] = await box.list();
    expect(after.bytesWritten - before.bytesWritten).toBeGreaterThanOrEqual(2 * MIB);
    expect(after.bytesRead - before.bytesRead).toBeGreaterThanOrEqual(2 * MIB);
  });

  it('repairs a filesystem, and lists and dismounts a device by where it was mounted by hand', async () => {
    const box = sandboxOn(name);
    const { device } = await box.mount(await box.create('a.hc', 'ext4'), '--filesystem=none');
    runPeer('debugfs', '-w', '-R', 'set_inode_field <2> links_count 9', device);
    await box.fails('--check-filesystem', 'a.hc');
    await box.ok('--repair-filesystem', 'a.hc');
    const byHand = box.mountOwn('by-hand', 'mount', (await box.list())[0].device);
    expect(await box.list()).toMatchObject([{ directory: byHand }]);
    await box.ok('--dismount', byHand);
    expect(await box.list()).toEqual([]);
  });

  it.runIf(backEnd.trims)('passes TRIM on only when told to', async () => {
    const box = sandboxOn(name);
    const path = await box.create('a.hc', 'none', '8M');
    const taken = [];
    for (const options of [[], ['-m', 'trim']]) {
      const { device } = await box.mount(path, '--filesystem=none', ...options);
      await box.run('blkdiscard', ['--force', device]);
      await box.ok('--dismount');
      taken.push(Math.round((fs.statSync(path).blocks * 512) / MIB));
    }
    expect(taken).toEqual([8, 0]);
  });

  it('saves a volume whose server is told to end, and frees one whose server and guard were killed', async () => {
    const box = sandboxOn(name);
    const before = attachedDevices();
    const first = await box.mount(await box.create('a.hc', 'ext4'), 'drive');
    fs.writeFileSync(box.path('drive/file'), 'unsynced');
    process.kill(first.serverPid, 'SIGTERM');
    await expect.poll(() => isRunning(first.serverPid), { timeout: 60_000 }).toBe(false);

    const { serverPid } = await box.mount('a.hc', 'drive');
    expect(fs.readFileSync(box.path('drive/file'), 'utf8')).toBe('unsynced');
    for (const pid of [guardOf(box), serverPid]) process.kill(pid, 'SIGKILL');
    await expect.poll(box.list, { timeout: 60_000 }).toMatchObject([{ lost: true }]);
    await box.ok('--dismount', '--force');
    await expect.poll(attachedDevices, { timeout: 60_000 }).toEqual(before);
  });
});
