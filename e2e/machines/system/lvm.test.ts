// Debian's guided LVM on an MBR under UEFI, with Plymouth at the keyboard. Its stick stands in for the layouts that are refused.
import { describe, expect, it } from 'vitest';
import { inGuest, lacks } from '../../support/requirements';
import { LVM_WITH_PLYMOUTH, UEFI } from './layers';
import { installedMachine, PASSWORD, STICK, SYSTEM } from './installed-machine';

const PARTITIONS = [
  { use: '/boot', mebibytes: 320 },
  { use: '/home', mebibytes: 64, logical: 'home' },
  { use: 'swap', mebibytes: 32, logical: 'swap' },
  { use: '/', mebibytes: 1100, logical: 'root' },
];
const PART = `${STICK}-part1`;
const asSrv = (device) => `udevadm settle; echo '${device} /srv auto defaults 0 0' >>/etc/fstab`;
/** Unsupported layouts: the name, a script that makes it, and one that undoes that. */
const REFUSED = [
  ['XFS', `mkfs.xfs -qf ${PART}; ${asSrv(PART)}`, ''],
  [
    'RAID',
    `mdadm -q --create /dev/md7 --run -l1 -n2 ${PART} missing; ${asSrv('/dev/md7')}`,
    'mdadm -q --stop /dev/md7',
  ],
  [
    'LUKS',
    `cryptsetup -q luksFormat --pbkdf=pbkdf2 --pbkdf-force-iterations=1000 ${PART} /etc/hostname
     cryptsetup open -d /etc/hostname ${PART} other; ${asSrv('/dev/mapper/other')}`,
    'cryptsetup close other',
  ],
  ['ostree', 'touch /run/ostree-booted', 'rm /run/ostree-booted'],
  [
    'UKI',
    'cd /sys/firmware/efi/efivars; mount -t tmpfs none $PWD; touch $PWD/StubInfo-0',
    'umount /sys/firmware/efi/efivars',
  ],
];

describe.skipIf(lacks('root', 'COFFER_KERNEL_GUEST'))('a Debian on LVM', () => {
  const computer = installedMachine({ partitions: PARTITIONS, freeMebibytes: 20, table: 'dos' }, [
    UEFI,
    LVM_WITH_PLYMOUTH,
  ]);
  const { run, runFailing, status } = computer;
  const SET_UP = `${SYSTEM} --encrypt-system -f -p '${PASSWORD}' --pim=1 --prompt-text='Who goes there?'`;
  computer.prompt = /Who goes there/;

  it.each(REFUSED)('refuses %s by name, and changes nothing', async (name, trigger, undo) => {
    await run(`cp /etc/fstab /root; test -e ${PART} || { echo 'label: gpt\n,' | sfdisk -q ${STICK}; udevadm settle; }
      wipefs -qa ${PART}; ${trigger}`);
    const state = `cksum /etc/fstab /boot/initrd* /boot/grub/grub.cfg; ls /etc /boot; lsblk -b; head -c 1M ${PART} | cksum`;
    const before = await run(state);
    expect(await runFailing(SET_UP)).toContain(`not been tested with ${name},`);
    expect(await run(state)).toBe(before);
    await run(`cp /root/fstab /etc; ${undo}`);
  });

  it('starts as before when the boot stage cannot run', async () => {
    expect(await run(`${SET_UP} --encryption=Serpent-Twofish-AES`)).toContain('smaller: /home.');
    await run(`cp /boot/grub/grub.cfg /root; sed -i 's/console=ttyS0/& NODE_OPTIONS=--unknown/' /boot/grub/grub.cfg`);
    await computer.restart();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'pretest', lastStart: 'failed' });
    await run('cp /root/grub.cfg /boot/grub');
  });

  it('passes the pretest with a cascade, and has the set-up undone there', async () => {
    await computer.restart();
    await computer.unlock();
    await computer.waitForConsole(/The pretest has passed/);
    await computer.answer(/"undo" to remove/, 'undo');
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'plain' });
    expect(await run('lsinitramfs /boot/initrd.img-*; ls /boot /etc/default/grub.d')).not.toContain('coffer');
  });

  it('is encrypted, paused on the way, and opens with one password', async () => {
    await run(SET_UP);
    await computer.makeRescueStick();
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await computer.waitForConsole(/Encrypting /);
    await computer.waitForConsole(/Done: (?!0\.0)[\d.]+%/);
    computer.machine.console.send('p');
    await computer.answer(/Paused.*go on now/, '');
    await computer.waitForStartup();
    expect(await run('findmnt -no SOURCE /home')).toBe('/dev/mapper/coffer-data1');
    await computer.expectFilesAsBefore();
    await computer.machine.shutDown();
    expect(await computer.markersOnDisk()).toBe(0);
  });

  it('is opened by cryptsetup on another machine', async () => {
    const script = `export DM_DISABLE_UDEV=1 PATH=/sbin:/usr/sbin:$PATH
      device=$(losetup --find --show --read-only --offset ${computer.installed.starts['/']} --sizelimit 1120MiB disk)
      echo '${PASSWORD}' | cryptsetup open --readonly --type tcrypt --veracrypt-pim 1 --hash sha512 $device root
      debugfs -R 'cat /etc/hostname' /dev/mapper/root`;
    expect(await inGuest(computer.folder, script, 900)).toMatch(/^machine$/m);
  });

  it('is decrypted by the Rescue Disk', async () => {
    await computer.startFromStick('d');
    await computer.unlock();
    await computer.answer(/"begin" to decrypt/, 'begin');
    await computer.waitForStartup();
    await computer.restart();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'plain' });
    expect(await run('lsinitramfs /boot/initrd.img-*')).not.toContain('coffer');
    await computer.expectFilesAsBefore();
  });
});
