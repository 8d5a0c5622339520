// A mounted volume can always be found and dismounted, and never lies under another.
import { once } from 'node:events';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mountTable } from '../../core/os/kernel';
import { lacks } from '../support/requirements';
import { isRunning, QUICK, sandbox, type Sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';

/** Starts a shell in a mount namespace with private copies of every mount, and returns its process ID. */
async function startSandboxed(box: Sandbox, flags: string[], script = ''): Promise<number> {
  // It drops its copies of other tests' volumes, which it would keep open.
  const others = `findmnt -rno TARGET | grep -E '^(/media/|${box.path('..')}/)' | grep -v '^${box.folder}/'`;
  const inner = ['unshare', ...flags, 'sh', '-c', `${script}\necho; exec sleep 600`];
  const { child } = box.start('unshare', ['-m', 'sh', '-c', `${others} | xargs -r umount -l; exec "$@"`, '', ...inner]);
  await once(child.stdout, 'data');
  return child.pid!;
}

describe.skipIf(lacks('root'))('a sandbox with a copy of the mount', () => {
  it.each([
    ['exfat', ['--no-admin'], []],
    ['ext4', ['--no-admin'], []],
    ['ntfs', ['--no-admin'], []],
    ['ntfs', [], []],
    ['ext4', [], []],
    ['ext4', [], ['--map-root-user', '--mount']],
  ])('does not keep %s with %j open (unshare %j)', async (filesystem, options, flags) => {
    const box = sandbox();
    const { serverPid } = await box.mount(await box.create('a.hc', filesystem), 'drive', ...options);
    const copy = `/proc/${await startSandboxed(box, flags)}/root${box.path('drive/note')}`;
    fs.writeFileSync(copy, 'precious');
    await box.ok('-d');
    expect(isRunning(serverPid)).toBe(false);
    expect(() => fs.readFileSync(copy)).toThrow();
    await box.mount('a.hc', 'drive', ...options);
    expect(fs.readFileSync(box.path('drive/note'), 'utf8')).toBe('precious');
  });

  it.each([[[]], [['--no-admin']]])(
    'is named while it has a file open, and gives way to force (%j)',
    async (options) => {
      const box = sandbox();
      const { serverPid } = await box.mount(await box.create('a.hc', 'ext4'), 'drive', ...options);
      const pid = await startSandboxed(box, [], 'exec 3> drive/note; echo precious >&3');
      expect(await box.fails('-d')).toContain(`(${pid})`);
      expect(await box.shell('cat drive/note')).toBe('precious\n');
      await box.ok('-d', '--force');
      expect(isRunning(serverPid)).toBe(false);
      await box.mount('a.hc', 'drive', ...options);
      expect(await box.shell('cat drive/note')).toBe('precious\n');
    },
  );
});

describe.skipIf(lacks('root'))('the runtime folder', () => {
  it('is put back each time that it is cleared, with the socket of the guard', async () => {
    const box = userSandbox({ sudo: true });
    await box.mount(await box.create('a.hc', 'ext4'), 'a');
    await box.mount(await box.create('b.hc', 'ext4'), 'b', '--no-admin');
    const before = (await box.list()).map(({ slot, directory }) => ({ slot, directory, lost: false }));
    box.forbidSudo();
    for (let round = 0; round < 2; round++) {
      // It cannot remove the folder that a driver's disk is mounted on.
      await expect(box.shell('rm -rf --one-file-system run')).rejects.toThrow(/different device|busy/);
      expect(await box.list()).toMatchObject(before);
    }
    await box.ok('-d');
    expect(mountTable().filter(({ point }) => point.startsWith(box.folder))).toEqual([]);
  });

  it('cannot be blocked by another user, before a mount or after a clearing', async () => {
    const box = userSandbox();
    delete box.env.COFFER_RUNTIME_DIR;
    const names = ['', '.1', '.2'].map((suffix) => `/tmp/coffer-${box.identity.uid}${suffix}`);
    box.cleanups.push(async () => {
      await box.coffer(['-d', '--force']);
      for (const name of names) fs.rmSync(name, { recursive: true, force: true });
    });
    fs.mkdirSync(names[0]);
    const { serverPid } = await box.mount(await box.create('a.hc'), 'drive', '--no-admin');
    process.kill(serverPid, 'SIGSTOP');
    try {
      fs.rmSync(names[1], { recursive: true });
      fs.symlinkSync(box.folder, names[1]);
    } finally {
      process.kill(serverPid, 'SIGCONT');
    }
    expect(await box.list()).toMatchObject([{ serverPid }]);
    fs.rmdirSync(names[0]);
    await box.ok('-d', 'drive');
    expect(isRunning(serverPid)).toBe(false);
  });
});

describe.skipIf(lacks('root'))('of volumes that race for one folder', () => {
  it('one is mounted there, whoever mounts them and however', async () => {
    const user = userSandbox({ sudo: true });
    const root = sandbox();
    const drive = user.path('drive');
    await user.shell('mkdir drive');
    const racers: [Sandbox, string, string[]][] = [
      [root, 'ext4', []],
      [root, 'ext4', ['--no-admin']],
      [user, 'exfat', []],
      [user, 'exfat', ['--no-admin']],
    ];
    for (const [index, [box, filesystem]] of racers.entries()) await box.create(`${index}.hc`, filesystem);
    for (let round = 0; round < 2; round++) {
      const results = await Promise.all(
        racers.map(([box, , options], index) => box.coffer([`${index}.hc`, drive, ...QUICK, ...options])),
      );
      expect(mountTable().filter(({ point }) => point === drive)).toHaveLength(1);
      expect(results.map(({ status }) => status).sort()).toEqual([0, 1, 1, 1]);
      for (const { status, stderr } of results) expect(stderr).toMatch(status === 0 ? /^$/ : /already mounted on/);
      expect([...(await root.list()), ...(await user.list())]).toMatchObject([{ directory: drive }]);
      for (const box of [root, user]) await box.ok('-d');
    }
  });
});
