import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../core/filesystem/testing/peers';
import { seededRandom } from '../core/filesystem/testing/driver';
import { dismountVolume, mountVolume } from '../core';
import { lacks } from './support/requirements';
import { hashOf, isRunning, MIB, QUICK, sandbox } from './support/sandbox';
import { CREDENTIALS, processesOf, shareRuntimeFolder } from './support/servers';

/** Appends and syncs numbered records until a write fails, and calls `acknowledge` after each. */
async function writeRecords(path, first, acknowledge) {
  const file = await fs.promises.open(path, 'a');
  try {
    for (let number = first; ; number++) {
      await file.write(`${number}`.padStart(699) + '\n');
      await file.sync();
      acknowledge(number);
    }
  } finally {
    // With the server dead, closing fails as the write did, and either error will do.
    await file.close();
  }
}

describe.skipIf(lacks('root'))('faults', () => {
  it.each(['ext4', 'fat'])('loses no synced record on %s when the server is killed 100 times', async (filesystem) => {
    const box = sandbox();
    const path = await box.create('a.hc', filesystem, '32M');
    const random = seededRandom(1);
    shareRuntimeFolder(box);
    let acknowledged = -1;
    for (let kill = 0; kill <= 100; kill++) {
      const { directory, serverPid, slot } = await mountVolume({
        path,
        credentials: CREDENTIALS,
        directory: box.path('drive'),
      });
      const log = join(directory, 'log');
      const records = kill === 0 ? [] : fs.readFileSync(log, 'utf8').split('\n');
      const numbers = records.slice(0, acknowledged + 1).map(Number);
      expect(numbers).toEqual(Array.from({ length: acknowledged + 1 }, (_, number) => number));
      if (kill === 100) break;
      if (kill > 0) fs.truncateSync(log, 700 * numbers.length);
      const before = acknowledged;
      const writer = writeRecords(log, acknowledged + 1, (number) => {
        acknowledged = number;
      }).catch((error) => error);
      while (acknowledged === before) await sleep(1);
      await sleep(random.below(15));
      process.kill(serverPid, 'SIGKILL');
      expect((await writer).code).toMatch(/^E[A-Z]+$/);
      await dismountVolume(slot, { force: true });
    }
  });

  it('passes fio --verify on 8 volumes at once', async () => {
    const box = sandbox();
    const jobs = [];
    for (const [index, filesystem] of ['fat', 'exfat', 'ext4', 'ntfs', 'fat', 'exfat', 'ext4', 'ext2'].entries()) {
      const path = await box.create(
        `${index}.hc`,
        filesystem,
        '24M',
        `--encryption=${index < 4 ? 'AES' : 'Kuznyechik-Serpent-Camellia'}`,
      );
      jobs.push(
        `--name=${index} --directory=${(await box.mount(path)).directory} --ioengine=${index === 5 ? 'mmap' : 'psync'}`,
      );
    }
    const report = await box.shell(
      `fio --size=12M --rw=randwrite --bsrange=512-128k --verify=sha1 --end_fsync=1 --invalidate=1 ${jobs.join(' ')}`,
    );
    expect(report.match(/err= 0/g)).toHaveLength(8);
  });

  it('passes errors on when the host disk vanishes, and frees the letter', async () => {
    const box = sandbox();
    const device = box.loop(await box.create('a.hc', 'ext4'));
    await box.mount(device, 'drive');
    fs.truncateSync(box.path('a.hc'), 0);
    runPeer('losetup', '--set-capacity', device);
    await expect(box.shell('dd if=/dev/zero of=drive/file bs=1M count=1 conv=fsync')).rejects.toThrow();
    await box.coffer(['-d', '-f']);
    expect([await box.list(), fs.existsSync(box.path('drive'))]).toEqual([[], false]);
  });

  it('saves a volume inside another when every server and guard is told to end at once', async () => {
    const box = sandbox();
    await box.mount(await box.create('outer.hc', 'ext4', '40M'), 'outer');
    await box.mount(await box.create('outer/inner.hc', 'ext4', '30M'), 'inner');
    await box.shell('head -c 16M /dev/urandom > data; cp data inner');
    const processes = processesOf(box).map(Number);
    expect(processes).toHaveLength(4);
    for (const pid of processes) process.kill(pid, 'SIGURG');
    await expect.poll(() => processes.some(isRunning), { timeout: 120_000 }).toBe(false);
    await box.mount('outer.hc', 'outer');
    await box.mount('outer/inner.hc', 'inner');
    await box.shell('cmp data inner/data');
  });

  it.each([
    ['ext4', []],
    ['ext4', ['--no-admin']],
    ['btrfs', []],
  ])('replays the journal of a crashed %s with %j, and says so where it cannot', async (filesystem, options) => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', filesystem, '120M', '--dynamic'), 'drive');
    await box.shell('echo kept > drive/file; sync drive/file drive; cp a.hc crashed.hc');
    await box.ok('-d');
    const before = hashOf(box.path('crashed.hc'));
    const { stderr } = await box.coffer(['crashed.hc', 'drive', '-m', 'ro', ...QUICK, ...options]);
    expect(stderr).toMatch(/^Warning: .*not dismounted cleanly/);
    await box.ok('-d');
    expect(hashOf(box.path('crashed.hc'))).toBe(before);
    await box.mount('crashed.hc', 'drive', ...options);
    expect(await box.shell('cat drive/file')).toBe('kept\n');
  });

  it.each(['ext4', 'ntfs'])('saves an open file of %s when --no-admin is dismounted by force', async (filesystem) => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', filesystem), 'drive', '--no-admin');
    const holder = box.start('/bin/sh', ['-c', 'exec 3> drive/held; echo late >&3; echo ready; exec sleep 600']);
    await once(holder.child.stdout, 'data');
    await box.ok('-d', '--force');
    await box.mount('a.hc', 'drive', '--no-admin');
    expect(await box.shell('cat drive/held')).toBe('late\n');
    await box.ok('--check-filesystem', 'drive');
  });

  it('lists no directory for a filesystem that was unmounted by hand', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', 'ext4'), 'drive');
    await box.shell('umount drive');
    expect(await box.list()).toMatchObject([{ drive: 'A', directory: null }]);
    await box.ok('-d');
  });

  it('gives a letter to one of two racing commands', async () => {
    const box = sandbox();
    const paths = [await box.create('a.hc'), await box.create('b.hc')];
    const results = await Promise.all(paths.map((path) => box.coffer([path, '--slot=M', ...QUICK])));
    expect(results.map(({ stderr }) => stderr.split('\n')[0]).sort()).toEqual(['', 'Error: M: is already in use.']);
  });

  it('dismounts a container inside a volume first', async () => {
    const box = sandbox();
    await box.mount(await box.create('outer.hc', 'exfat', '32M'), 'drive', '--slot=1');
    await box.mount(await box.create('drive/inner.hc', 'ext4'), '--slot=2');
    expect(await box.fails('-d', '--slot=1')).toContain('Dismount B: first');
    await box.ok('-d');
    expect(await box.list()).toEqual([]);
  });

  it("releases an automounter's second mount of its device", async () => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc', 'ext4'));
    const second = box.mountOwn('second', 'mount', device);
    await box.ok('-d');
    expect(fs.readFileSync('/proc/self/mountinfo', 'utf8')).not.toContain(second);
  });

  it('says how much of a cut container is missing, and reads the rest', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc'), 'drive');
    await box.shell('echo kept > drive/file');
    await box.ok('-d');
    fs.truncateSync(box.path('a.hc'), 5 * MIB);
    expect(await box.fails('a.hc', ...QUICK)).toMatch(/3\.0 MiB shorter.*\n.*read-only/);
    await box.mount('a.hc', 'drive', '-m', 'ro');
    expect(await box.shell('cat drive/file')).toBe('kept\n');
  });
});
