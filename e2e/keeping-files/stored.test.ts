// What has been closed and synced survives a crash, although FUSE passes no sync on.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { MIB, sandbox, type Sandbox } from '../support/sandbox';

const DRIVERS: [string, string[]][] = [
  ['exfat', ['--no-admin']],
  ['ext4', ['--no-admin']],
  ['ntfs', ['--no-admin']],
  ['ntfs', []],
];

/** Mounts a new volume on `drive`, with its container on a filesystem of the test's own. */
async function mountOnOwnHost(box: Sandbox, filesystem: string, options: string[]): Promise<void> {
  runPeer('mkfs.ext4', '-q', box.image('host.img', 24 * MIB));
  box.mountOwn('host', 'mount', '-o', 'loop', box.path('host.img'));
  await box.mount(await box.create('host/a.hc', filesystem), 'drive', ...options);
  await box.shell('sync -f host');
}

/** Runs `script`, and copies at once what the host's disk holds: no cache above it survives a power cut. */
const cutPowerAfter = (box: Sandbox, script: string, name: string): Promise<string> =>
  box.shell(`${script}; cp host.img ${name}.img`);

async function readAfterCut(box: Sandbox, name: string, script: string): Promise<string> {
  await box.shell(`/sbin/debugfs -R 'dump a.hc ${name}.hc' ${name}.img`);
  await box.mount(`${name}.hc`, name, '--no-admin');
  return box.shell(`cd ${name}; ${script}`);
}

describe.skipIf(lacks('root'))('a power cut loses nothing', () => {
  it.each(DRIVERS)('that was closed before a sync, on %s with %j', async (filesystem, options) => {
    const box = sandbox();
    await mountOnOwnHost(box, filesystem, options);
    // Syncing the host is all that a bare `sync` does for a FUSE mount, and spares the machine's other disks.
    const save = 'mkdir drive/d; echo 1 > drive/d/new; mv drive/d/new drive/d/a; echo 2 > drive/b; echo 3 >> drive/b';
    await cutPowerAfter(box, `${save}; sync -f host`, 'first');
    await cutPowerAfter(box, 'echo 4 > drive/c; sync -f drive', 'second');
    expect(await readAfterCut(box, 'first', 'cat d/a b')).toBe('1\n2\n3\n');
    expect(await readAfterCut(box, 'second', 'cat c')).toBe('4\n');
  });

  it.each([
    ['fat', 'flush', 'echo 1 > drive/a; echo 2 > drive/b; rm drive/a', 'b\n2\n'],
    ['ext4', 'sync', 'rmdir drive/lost+found; echo 2 > drive/b', 'b\n2\n'],
    ['ntfs', 'dirsync', 'echo 2 > drive/a; mv drive/a drive/b', 'b\n2\n'],
  ])('with no sync, on %s mounted with %s', async (filesystem, option, script, expected) => {
    const box = sandbox();
    await mountOnOwnHost(box, filesystem, ['--no-admin', `--fs-options=${option}`]);
    await cutPowerAfter(box, script, 'cut');
    expect(await readAfterCut(box, 'cut', 'ls | grep -v lost; cat b')).toBe(expected);
  });
});

describe.skipIf(lacks('root'))('two names of one file', () => {
  it.each(DRIVERS.slice(1))('are one file, on %s with %j', async (filesystem, options) => {
    const box = sandbox();
    await box.mount(await box.create('a.hc', filesystem), 'drive', ...options);
    await box.shell(`cd drive; : > a; ln a b
      for i in 1 2; do echo a$i >> a; echo b$i >> b; done
      exec 3>> a 4>> b; for i in 3 4; do echo a$i >&3; echo b$i >&4; done`);
    const lines = 'a1\nb1\na2\nb2\na3\nb3\na4\nb4\n';
    for (const name of ['a', 'b']) expect(fs.readFileSync(box.path('drive', name), 'utf8')).toBe(lines);
    expect(await box.shell('printf X 1<> drive/a; head -n1 drive/b')).toBe('X1\n');
  });
});
