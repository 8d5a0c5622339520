import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { chooseKernel, hiddenKernelOptions, needsFirmwareKeys } from './kexec-handover';
import { findTraces, hiddenFstab } from './personalize';
import { hiddenStatusOf } from './state';
import { image } from './testing/volumes';

it('gives the clone an fstab that writes to nothing but itself', () => {
  const before = `# / was on sda2
UUID=1\t/ ext4 errors=remount-ro,discard 0 1
UUID=2 /boot/ ext4 defaults 0 2
  UUID=3 /boot/efi vfat umask=0077 0 1
/dev/sda4 none swap sw 0 0
LABEL=films /mnt/my\\040films ext4 rw,noatime 0 2
tmpfs /tmp tmpfs defaults 0 0`;
  expect(hiddenFstab(before, '/dev/mapper/own', true)).toBe(`# / was on sda2
/dev/mapper/own / ext4 errors=remount-ro 0 1
LABEL=films /mnt/my\\040films ext4 noatime,ro,nofail 0 0
tmpfs /tmp tmpfs defaults 0 0
/coffer-swap none swap sw 0 0
`);
});

it('lets a kernel with DKMS modules read their keys, if no program can then write to the firmware', async () => {
  const modules = dirname((await image((path) => fs.writeFileSync(path, ''))).path);
  expect(needsFirmwareKeys(modules)).toBe(false);
  fs.mkdirSync(join(modules, 'updates/dkms'), { recursive: true });
  expect(needsFirmwareKeys(modules)).toBe(true);
  fs.writeFileSync(join(modules, 'modules.builtin'), 'kernel/fs/efivarfs/efivarfs.ko\n');
  expect(needsFirmwareKeys(modules)).toBe(false);
  const options = hiddenKernelOptions([], { name: 'own' }, true);
  expect(options).toContain('module_blacklist=efivarfs,efi_pstore');
  expect(options).not.toContain('noruntime');
});

it("keeps nothing of the decoy's root or swap among the kernel's options", () => {
  const words = 'BOOT_IMAGE=/vmlinuz root=UUID=1 ro resume=UUID=2 rootflags=subvol=@ quiet coffer.rescue=start';
  expect(hiddenKernelOptions(words.split(' '), { name: 'own' })).toBe(
    'ro quiet root=/dev/mapper/own noresume nohibernate systemd.gpt_auto=0 efi=noruntime',
  );
});

it.each([
  ['', '6.12.10-amd64'],
  ['6.12.10-amd64', '6.12.9-amd64'],
  ['6.12.9-amd64', '6.12.10-amd64'],
  ['one that has been removed', '6.12.10-amd64'],
])('after a failure of %j starts %s', (failed, chosen) => {
  const whole = ['6.12.9-amd64', '6.12.10-amd64'].flatMap((version) => [`vmlinuz-${version}`, `initrd.img-${version}`]);
  expect(chooseKernel([...whole, 'vmlinuz-6.13.0-amd64', 'initrd.img-6.13.0-amd64.new'], failed)).toBe(chosen);
});

it('finds the command in logs and shell histories', async () => {
  const { folder } = await image((path) => fs.writeFileSync(path, ''));
  const telling = ['/var/log/journal/1/system.journal', '/root/.zsh_history', '/home/a/.local/share/fish/fish_history'];
  for (const name of [...telling, '/var/log/syslog', '/usr/share/manual']) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), name.endsWith('syslog') ? 'nothing' : '\0coffer --create-hidden-system\0');
  }
  expect(findTraces(folder)).toEqual(telling);
});

it.each([
  ['encrypt-original', { decoy: 'original' }],
  ['wipe-original', { decoy: 'original', traces: ['/root/.bash_history'] }],
  ['wipe-original', { decoy: 'fresh' }],
  ['wipe-original', { decoy: 'original', wipe: 'begun' }],
  ['install-decoy', { decoy: 'fresh', wipe: 'done' }],
  ['nothing', { decoy: 'fresh', wipe: 'done' }, 'an encrypted root'],
  ['nothing', { decoy: 'original' }, 'an encrypted root'],
])('says %s for %j', (next, note, decoyId = undefined) =>
  expect(hiddenStatusOf({ traces: [], ...note }, { decoyId }).next).toBe(next),
);
