import { once } from 'node:events';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { execute, hashOf, isRunning, MIB, sandbox } from '../support/sandbox';

const MAP_AND_WAIT = `
import mmap, time
file = open('drive/database', 'r+b'); memory = mmap.mmap(file.fileno(), 0)
memory[:] = b'x' * len(memory); print(flush=True); time.sleep(600)`;

/** A descriptor on its way through a socket keeps a volume busy, and shows under no process. */
const HOLD_UNSEEN = `
import os, socket, time
pair = socket.socketpair(); folder = os.open('drive', os.O_RDONLY)
socket.send_fds(pair[0], [b'x'], [folder]); os.close(folder); print(flush=True); time.sleep(1)`;

it.skipIf(lacks('root'))('a dismount waits for a volume that is busy only for a moment', async () => {
  const box = sandbox();
  await box.mount(await box.create('a.hc'), 'drive');
  await once(box.start('python3', ['-c', HOLD_UNSEEN]).child.stdout, 'data');
  await box.ok('-d');
  expect(await box.list()).toEqual([]);
});

it.skipIf(lacks('root'))('a dismount of many volumes prints nothing', async () => {
  const box = sandbox();
  await box.create('a.hc', 'fat', '1M');
  // Node warns at the eleventh listener on one signal.
  for (let index = 0; index < 11; index++) {
    fs.copyFileSync(box.path('a.hc'), box.path(`${index}.hc`));
    await box.mount(`${index}.hc`, '--filesystem=none', '--no-admin');
  }
  expect(await box.coffer(['-d'])).toMatchObject({ status: 0, stdout: '', stderr: '' });
});

describe.skipIf(lacks('root'))('a dismount saves everything', () => {
  it.each([
    ['ext4', []],
    ['exfat', []],
    ['fat', ['--no-admin']],
    ['ntfs', ['--no-admin']],
  ])('from a shared mapping on %s with %j, when it is forced', async (filesystem, options) => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', filesystem), 'drive', ...options);
    await box.shell('head -c 1M /dev/zero > drive/database; sync drive/database');
    await once(box.start('python3', ['-c', MAP_AND_WAIT]).child.stdout, 'data');
    await box.ok('-d', '--force');
    await box.mount('a.hc', 'drive', ...options);
    expect(await box.shell('tr -cd x < drive/database | wc -c')).toBe(`${MIB}\n`);
  });

  it('of an inner volume, when every server is told to end at once', async () => {
    const box = sandbox();
    const outer = await box.mount(await box.create('outer.hc', 'exfat', '64M', '--quick'), 'outer');
    const inner = await box.mount(await box.create('outer/inner.hc', 'ext4', '40M', '--quick'), 'inner');
    await box.shell('head -c 20M /dev/urandom > data; cp data inner');
    const servers = [outer.serverPid, inner.serverPid];
    for (const pid of servers) process.kill(pid, 'SIGTERM');
    await expect.poll(() => servers.some(isRunning), { timeout: 60_000 }).toBe(false);
    await box.mount('outer.hc', 'outer');
    await box.mount('outer/inner.hc', 'inner');
    expect(hashOf(box.path('inner/data'))).toBe(hashOf(box.path('data')));
  });

  it('by waiting for a host that has paused, whose volume is not lost meanwhile', async () => {
    const box = sandbox();
    runPeer('mkfs.ext4', '-q', box.image('host.img', 32 * MIB));
    const host = box.mountOwn('host', 'mount', '-o', 'loop', box.path('host.img'));
    await box.mount(await box.create('host/a.hc', 'exfat'), 'drive', '--no-admin');
    runPeer('fsfreeze', '--freeze', host);
    let dismount;
    // Closing the file waits for the host too.
    const saving = box.run('touch', ['drive/precious']);
    try {
      await expect.poll(box.list, { timeout: 30_000 }).toMatchObject([{ lost: false, waiting: true }]);
      dismount = box.coffer(['-d', '--force']);
      expect(String(await once(dismount.child.stderr, 'data'))).toContain('still being saved');
    } finally {
      await execute('/sbin/fsfreeze', ['--unfreeze', host]);
    }
    expect((await dismount).status).toBe(0);
    await saving;
    expect(fs.readdirSync((await box.mount('host/a.hc')).directory)).toEqual(['precious']);
  });

  it('and the built-in driver stores a change that nobody synced', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', 'exfat'), 'drive', '--no-admin');
    await box.shell('echo unsynced > drive/note');
    const stored = async () => {
      await box.shell('cp a.hc copy.hc');
      await box.mount('copy.hc', 'copy', '--no-admin');
      return box.shell('cat copy/note').finally(() => box.ok('-d', 'copy'));
    };
    await expect.poll(stored, { timeout: 30_000 }).toBe('unsynced\n');
  });
});
