// A file that Coffer makes never lands where it does harm, and never stays half made.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createVolume, encryptInPlace, inspectLocation, SettingsStore, setUpTravelerDisk } from '../../core';
import { waitUntil } from '../../core/base/wait';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { filesIn, MIB, QUICK, sandbox } from '../support/sandbox';
import { CREDENTIALS } from './subjects';

/** Every command that makes a file, given its name. */
const MAKERS = {
  'a header backup': (file) => ['--backup-headers', 'v', `--backup-file=${file}`, ...QUICK],
  'a keyfile': (file) => ['--create-keyfile', file],
  'a container': (file) => ['--create', file, '--size=1M', '--filesystem=none', ...QUICK],
};

function keyfileFolder(box) {
  fs.mkdirSync(box.path('keys'));
  fs.writeFileSync(box.path('keys/key'), randomBytes(64));
  return box.path('keys');
}

it.each(Object.keys(MAKERS))('%s lands in no default keyfile folder, and replaces no keyfile', async (name) => {
  const box = sandbox();
  await box.create('v', 'none', '1M');
  const keys = keyfileFolder(box);
  fs.writeFileSync(box.path('single'), randomBytes(131_072));
  fs.symlinkSync(keys, box.path('link'));
  new SettingsStore(undefined, box.path('.config/coffer')).saveDefaultKeyfiles([keys, box.path('single')]);
  const before = filesIn(box.folder);
  expect(await box.fails(...MAKERS[name]('link/new'), '--force')).toContain('is a keyfile');
  expect(await box.fails(...MAKERS[name]('single'), '--force')).toContain('does not replace it');
  expect(filesIn(box.folder)).toEqual(before);
});

it("a header backup lands in no folder that is its volume's keyfile", async () => {
  const box = sandbox();
  const keys = keyfileFolder(box);
  await box.create('v', 'none', '1M', '-k', keys);
  expect(await box.fails(...MAKERS['a header backup']('keys/saved'), '-k', keys)).toContain('is a keyfile');
  expect(fs.readdirSync(keys)).toEqual(['key']);
});

it.each(['a header backup', 'a keyfile'])(
  '%s replaces no container and no document, even with --force',
  async (name) => {
    const box = sandbox();
    await box.create('v', 'none', '1M');
    await box.create('other', 'none', '1M');
    fs.writeFileSync(box.path('letter'), 'Dear all'.padEnd(131_072));
    const before = filesIn(box.folder);
    for (const file of ['v', 'other', 'letter']) {
      expect(await box.fails(...MAKERS[name](file), '--force')).toContain('does not replace it');
    }
    expect(filesIn(box.folder)).toEqual(before);
  },
);

it('a header backup replaces an earlier one when told to, and anything but its volume under the name veracrypt', async () => {
  const box = sandbox();
  await box.create('v', 'none', '1M');
  const backUp = MAKERS['a header backup'];
  await box.ok(...backUp('saved'));
  expect(await box.fails(...backUp('saved'))).toContain('already exists');
  await box.ok(...backUp('saved'), '--force');
  fs.writeFileSync(box.path('letter'), 'Dear all');
  box.env.COFFER_INVOKED_AS = 'veracrypt';
  await box.ok(...backUp('letter'));
  expect(fs.statSync(box.path('letter')).size).toBe(131_072);
  await box.fails(...backUp('v'));
});

it.each(['mount-volume.sh', 'Coffer/coffer'])(
  "a Traveler disk replaces no file of the user's named %s",
  async (name) => {
    const box = sandbox();
    for (const folder of ['stick/Coffer', 'electron']) fs.mkdirSync(box.path(folder), { recursive: true });
    fs.writeFileSync(box.path('electron/electron'), '');
    fs.writeFileSync(box.path('stick', name), 'mine');
    const before = filesIn(box.path('stick'));
    const request = { root: box.path('stick'), electron: box.path('electron/electron'), volume: { path: 'v' } };
    await expect(setUpTravelerDisk(request)).rejects.toMatchObject({ code: 'file-protected' });
    expect(filesIn(box.path('stick'))).toEqual(before);
  },
);

describe.skipIf(lacks('root'))('with real disks', () => {
  const tmpfs = (box, name) => box.mountOwn(name, 'mount', '-t', 'tmpfs', 'tmpfs');

  function exfatStick(box) {
    const device = box.loop(box.image('stick.img', 1024 * MIB));
    runPeer('mkfs.exfat', device);
    return box.mountOwn('stick', 'mount.exfat-fuse', device);
  }

  it.each([
    ['has files without a name', (box) => tmpfs(box, 'stick')],
    ['has none, as on a stick', exfatStick],
  ])('a creation that is killed leaves nothing where the filesystem %s', async (_, mount) => {
    const box = sandbox();
    const folder = mount(box);
    const used = () => fs.statfsSync(folder).blocks - fs.statfsSync(folder).bfree;
    const empty = used();
    const creating = box.coffer(['--create', `${folder}/v`, '--size=900M', '--filesystem=none', '-p', 'x'.repeat(20)]);
    expect(await waitUntil(() => used() > empty, 60_000)).toBe(true);
    creating.child.kill('SIGKILL');
    expect((await creating).status).toBe(null);
    await waitUntil(() => fs.readdirSync(folder).length === 0, 60_000);
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  it('a container does not land on the disk beneath a stick that has gone', async () => {
    const box = sandbox();
    const path = `${tmpfs(box, 'stick')}/v`;
    const { disk } = inspectLocation(path);
    const request = {
      path,
      size: MIB,
      cipher: 'AES',
      filesystem: 'none',
      credentials: CREDENTIALS,
      expectedDisk: disk,
    };
    await createVolume(request);
    runPeer('umount', box.path('stick'));
    await expect(createVolume(request)).rejects.toMatchObject({ code: 'disk-changed' });
    expect(fs.readdirSync(box.path('stick'))).toEqual([]);
  });

  it('another disk that has taken the name of the chosen one is not erased or encrypted', async () => {
    const box = sandbox();
    const other = box.image('other', 2 * MIB);
    runPeer('mkfs.fat', other, '1024');
    const before = fs.readFileSync(other);
    const path = box.loop(box.image('chosen', 2 * MIB));
    const { disk } = inspectLocation(path);
    runPeer('sh', '-c', 'losetup -d "$0" && losetup "$0" "$1"', path, other);
    const request = { path, cipher: 'AES', filesystem: 'none', credentials: CREDENTIALS, overwrite: true };
    for (const work of [createVolume, encryptInPlace]) {
      await expect(work({ ...request, expectedDisk: disk })).rejects.toMatchObject({ code: 'disk-changed' });
    }
    expect(fs.readFileSync(other).equals(before)).toBe(true);
  });
});
