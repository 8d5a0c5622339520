// What Ubuntu has and Debian only offers: an AppArmor profile for fusermount3, and sudo-rs.
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { COFFER, DISMOUNT, packagesOf, sharedMachine } from './rig';
import { create, createAndMount, mountedContainers, volumeNamed } from './volumes';

/** It limits where FUSE mounts may go, as Ubuntu's does. */
const PROFILE = `profile fusermount3 /usr/bin/fusermount3 flags=(attach_disconnected) {
  file, capability, network, unix, signal, umount,
  mount -> /{home,media,mnt,tmp}/**/,
}`;

describe.skipIf(lacks('root'))('a restricted system', () => {
  const machine = sharedMachine(async () => ({
    packages: ['apparmor', 'sudo-rs', 'expect', ...(await packagesOf('coffer-cli'))],
    prepare: (tree) => tree.run('systemctl disable apparmor'),
  }));

  it('lets root make and check ext4, though fusermount3 may not mount under /run', async () => {
    const { root } = machine();
    await root.run(`apparmor_parser --replace <<<'${PROFILE}'`);
    await createAndMount(root, volumeNamed('roots', 'ext4'));
    await root.run(`coffer --text --non-interactive --check-filesystem /home/tester/roots.hc; ${DISMOUNT}`);
    expect(await root.run('dmesg')).toMatch(/DENIED.*fusermount3.*\/run\/coffer/);
  });

  it('mounts through sudo-rs, and after wrong passwords asks in no other way', async () => {
    await machine().root.run(`rm /etc/sudoers.d/tester; echo 'tester ALL=(ALL) ALL' >/etc/sudoers
      mkdir /opt/programs; ln -s "$(dpkg -L sudo-rs | grep -E 'bin/sudo(-rs)?$' | head -1)" /opt/programs/sudo`);
    const user = await machine().login();
    expect(await user.run('/opt/programs/sudo --version')).toContain('sudo-rs');
    const volume = volumeNamed('a', 'fat');
    await create(user, volume);
    const answering = (password: string) =>
      user.run(`COFFER_PROGRAM_PATH=/opt/programs:/usr/sbin:/usr/bin expect <<'END'
        set timeout -1
        spawn ${COFFER.replace('--non-interactive', '--keyfiles= --protect-hidden=no')} a.hc a
        expect -nocase -re {password[^\\n]*: $} { send ${password}\\r; exp_continue } {y=Yes} { send n\\r; exp_continue } eof
END`);
    expect(await answering('mistyped')).toContain('rights were not granted');
    await answering('login-password');
    expect(await mountedContainers(user)).toEqual([volume.container]);
  });
});
