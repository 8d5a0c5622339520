// What --doctor and `npm start` advise on machines that lack things, of each family of distributions.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { familyIn } from '../core/os/package-names.js';
import { ROOT } from '../scripts/lib/run.js';
import { lacks } from './support/requirements';
import { REAL_CACHE, sandbox } from './support/sandbox';

const FEDORA = 'NAME="Fedora Linux"\nID=fedora\n';
const SUSE = 'ID="opensuse-leap"\nID_LIKE="suse opensuse"\n';
const ARCH = 'ID=manjaro\nID_LIKE=arch\n';

/** Runs a command in a mount namespace, in which the system claims to be another. */
function runOn(box, osRelease, command, { env = {}, prepare = 'true' } = {}) {
  fs.writeFileSync(box.path('os-release'), osRelease);
  const script = `/bin/mount --bind os-release /etc/os-release && ${prepare} && exec "$@"`;
  return box.run('/usr/bin/unshare', ['--mount', '/bin/sh', '-c', script, '', ...command], { env });
}

/** A folder with links to all of this system's programs but those named. */
function programsWithout(box, ...names) {
  fs.mkdirSync(box.path('programs'));
  const links = `ln -sf /usr/sbin/* /usr/bin/* programs; cd programs; rm -f ${names.join(' ')}`;
  return box.shell(links).then(() => box.path('programs'));
}

it.each([
  [FEDORA, 'fedora'],
  ['ID="rocky"\r\nID_LIKE="rhel centos fedora"\r\n', 'fedora'],
  [SUSE, 'suse'],
  [ARCH, 'arch'],
  ['ID=linuxmint\nID_LIKE="ubuntu debian"\n', 'debian'],
  ['ID=gentoo\nVARIANT_ID=arch\n', undefined],
])('tells the family of %j', (osRelease, family) => {
  expect(familyIn(osRelease)).toBe(family);
});

describe.skipIf(lacks('root'))('--doctor', () => {
  it('finds nothing amiss on a machine that the tests have set up', async () => {
    expect(await sandbox().ok('--doctor')).toBe('This machine has everything that Coffer needs.\n');
  });

  it.each([
    ['ID=debian', 'apt-get install fuse2fs ntfs-3g btrfs-progs'],
    [FEDORA, 'dnf install e2fsprogs ntfs-3g ntfsprogs btrfs-progs'],
    [SUSE, 'zypper install fuse2fs ntfs-3g ntfsprogs btrfsprogs'],
    [ARCH, 'pacman -S --needed fuse2fs ntfs-3g btrfs-progs'],
    ['ID=void', 'fuse2fs ntfs-3g btrfs-progs'],
  ])('names what is missing, and how to install it on %j', async (osRelease, command) => {
    const box = sandbox();
    const env = { COFFER_PROGRAM_PATH: await programsWithout(box, 'fuse2fs', 'mkntfs', 'mkfs.btrfs') };
    const { status, stdout } = await runOn(box, osRelease, [...box.command, '--doctor'], { env });
    expect(stdout).toContain('Not available: mkfs.btrfs\n  Btrfs cannot be made or checked.\n');
    expect([status, stdout.split('\n').at(-2)]).toEqual([0, `  ${command}`]);
  });

  it('fails where there is no FUSE', async () => {
    const box = sandbox();
    const prepare = '/bin/mount -t tmpfs empty /dev && : >/dev/null';
    const { status, stdout, stderr } = await runOn(box, FEDORA, [...box.command, '--doctor'], { prepare });
    expect(stdout).toMatch(/\/dev\/fuse\n[^]*\n {2}modprobe fuse\n {2}modprobe loop\n$/);
    expect([status, stderr]).toEqual([1, expect.stringContaining('No volume can be mounted')]);
  });

  it('tells an ordinary user of polkit, and of a desktop without a tray', async () => {
    const box = sandbox();
    const programs = await programsWithout(box, 'pkexec');
    const env = { ...REAL_CACHE, COFFER_PROGRAM_PATH: programs, XDG_CURRENT_DESKTOP: 'ubuntu:GNOME' };
    const asUser = ['--map-user=1000', '--map-group=1000', ...box.command, '--doctor'];
    expect((await box.run('unshare', asUser, { env })).stdout).toMatch(/Without polkit[^]*sudo apt-get install pkexec/);
    const { stdout } = await box.run('dbus-run-session', ['--', ...box.command, '--doctor'], { env });
    expect(stdout).toMatch(/tray icon[^]*install gnome-shell-extension-appindicator/);
  });

  it('has its advice repeated by the set-up where there is no apt', async () => {
    const box = sandbox();
    const env = { PATH: await programsWithout(box, 'pkg-config', 'make') };
    const { status, stderr } = await runOn(box, SUSE, [process.execPath, join(ROOT, 'scripts/start.js')], { env });
    expect(status).toBe(1);
    expect(stderr).toMatch(/\n {2}zypper install make pkg-config libext2fs-devel .*fuse3-devel\n/);
  });
});
