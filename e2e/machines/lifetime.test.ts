// A mounted volume through logout, a memory limit and shutdown, for an ordinary user in a logind session.
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { COFFER, DISMOUNT, packagesOf, sharedMachine, type Machine, type Shell } from './rig';
import { create, createAndMount, mount, mountedContainers, volumeNamed, type Volume } from './volumes';

const PF_IO_FLUSHER = 0x180000;

async function logOut(machine: Machine, user: Shell): Promise<void> {
  const session = await user.run('echo $XDG_SESSION_ID');
  user.exit();
  await machine.root.until(`! loginctl show-session ${session} | grep -qxE 'State=(online|active)'`);
}

const inside = (outer: Volume, name: string, filesystem: string, options = ''): Volume => ({
  ...volumeNamed(name, filesystem, options),
  container: `${outer.directory}/${name}.hc`,
});

describe.skipIf(lacks('root')).each([
  { system: 'Debian 13', suite: 'trixie', kernelOptions: '' },
  { system: 'Debian 12 with cgroup v1', suite: 'bookworm', kernelOptions: 'systemd.unified_cgroup_hierarchy=0' },
] as const)('$system', ({ suite, kernelOptions }) => {
  const machine = sharedMachine(async () => ({
    suite,
    kernelOptions,
    packages: ['ntfs-3g', ...(await packagesOf('coffer-cli'))],
  }));

  it('keeps volumes mounted after a logout, with their processes in scopes of their own', async () => {
    const volumes = [volumeNamed('ntfs', 'ntfs'), volumeNamed('own', 'fat', '--no-admin')];
    let user = await machine().login();
    for (const volume of volumes) await createAndMount(user, volume);
    const [guarded, own] = JSON.parse(await user.run('coffer --text --list --json')).map(({ serverPid }) => serverPid);
    const groups = await user.run(
      `for pid in ${guarded} $(pgrep 'coffer-guard|ntfs-3g'); do grep -E '^0::|name=systemd' /proc/$pid/cgroup | head -1; done`,
    );
    expect(groups.split('\n').length).toBeGreaterThan(1);
    expect([...new Set(groups.split('\n'))]).toEqual([expect.stringMatching(/:\/system\.slice\/coffer-.*\.scope$/)]);
    expect(Number(await user.run(`cut -d' ' -f9 /proc/${guarded}/stat`)) & PF_IO_FLUSHER).toBe(PF_IO_FLUSHER);
    expect(await user.run(`cat /proc/${own}/cgroup`)).toMatch(/user@1000\.service\/.*coffer-.*\.scope$/m);

    await logOut(machine(), user);
    // Longer than logind waits before it stops the systemd of a user who has gone.
    await machine().root.run('sleep 20');
    user = await machine().login();
    expect(await mountedContainers(user)).toEqual(volumes.map(({ container }) => container));
    await user.run('echo kept | tee ntfs/file own/file');

    await machine().root.run('loginctl terminate-user tester');
    await machine().root.until('[ -z "$(loginctl list-users --no-legend)" ]');
    user = await machine().login();
    expect(await mountedContainers(user)).toEqual([volumes[0].container]);
    await mount(user, volumes[1]);
    expect(await user.run(`cat ntfs/file own/file; ${DISMOUNT}`)).toBe('kept\nkept');
    await machine().root.until('[ -z "$(systemctl list-units --all --no-legend "coffer-*.scope")" ]');
    await logOut(machine(), user);
  });

  it('lets a writer finish within the 200 MB that it mounted its volume under', async () => {
    const volume = volumeNamed('large', 'ext4');
    const user = await machine().login();
    await create(user, volume, '700M');
    const limited = 'sudo systemd-run --quiet --scope --uid=tester -p MemoryMax=200M';
    await user.run(
      `${limited} bash -ec '${COFFER} large.hc large; dd if=/dev/zero of=large/file bs=1M count=600; sync'`,
    );
    await user.run(DISMOUNT);
    await mount(user, volume);
    expect(await user.run(`stat -c %s large/file; cmp -n 600M large/file /dev/zero; ${DISMOUNT}; rm large.hc`)).toBe(
      String(600 * 2 ** 20),
    );
    await logOut(machine(), user);
  });

  it('saves nested volumes at a shutdown and at a restart, and waits for no time-out', async () => {
    const roots = { container: '/srv/roots.hc', directory: '/srv/roots', filesystem: 'ext4' };
    const outer = inside(roots, 'outer', 'ext4');
    const unprivileged = inside(outer, 'unaided', 'exfat', '--no-admin');
    const users = [outer, inside(outer, 'middle', 'fat'), unprivileged, inside(unprivileged, 'inner', 'ext4')];
    users.push(inside(unprivileged, 'innermost', 'ext4', '--no-admin'));
    const sizes = ['150M', '20M', '60M', '20M', '20M'];

    let user = await machine().login();
    await createAndMount(machine().root, roots, '200M');
    await machine().root.run('chown tester /srv/roots');
    for (const [index, volume] of users.entries()) await createAndMount(user, volume, sizes[index]);
    const directories = [roots, ...users].map(({ directory }) => directory).join(' ');

    for (const how of ['poweroff', 'reboot'] as const) {
      await machine().root.run('sysctl vm.dirty_writeback_centisecs=0');
      await user.run(`head -c 4M /dev/urandom >${how}; sync
        for folder in ${directories}; do cp ${how} $folder; (cd $folder; setsid --fork sleep infinity); done`);
      const output = await machine().shutDown(how);
      expect(output).toContain('Coffer volume');
      expect(output).not.toMatch(/timed out|ordering cycle|I\/O error|Waiting for process|SIGKILL to PID/i);

      await machine().boot();
      expect(await machine().root.run('journalctl --boot=-1 --quiet _PID=1')).not.toMatch(/timed out|ordering cycle/i);
      await mount(machine().root, roots);
      user = await machine().login();
      for (const volume of users) await mount(user, volume);
      await user.run(`for folder in ${directories}; do cmp ${how} $folder/${how}; done`);
    }
  });
});
