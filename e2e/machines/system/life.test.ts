// An encrypted Debian through what its owner does in the years after: upgrades, a snapshot, a new password and mishaps.
import { describe, expect, it } from 'vitest';
import { lacks } from '../../support/requirements';
import { overwrite } from './installed-disk';
import { installedMachine, PASSWORD, SYSTEM } from './installed-machine';
import { DRACUT_PACKAGES, LVM_WITH_THEME, SECOND_KERNEL, UEFI } from './layers';

const MIB = 1024 * 1024;
const PARTITIONS = [
  { use: '/boot', mebibytes: 700 },
  { use: '/mnt', mebibytes: 48 },
  { use: 'swap', mebibytes: 32, logical: 'swap' },
  { use: '/', mebibytes: 1600, logical: 'root' },
];
const NEW_PASSWORD = 'grüne zypressen am kai 77';
const SPOILER = '/etc/initramfs-tools/hooks/spoiler';
/** What a snapshot holds that bears on the start. */
const SNAPSHOT = '/etc /boot';

describe.skipIf(lacks('root'))('a Debian on LVM, for years', () => {
  const computer = installedMachine({ partitions: PARTITIONS, freeMebibytes: 20 }, [
    UEFI,
    LVM_WITH_THEME,
    DRACUT_PACKAGES,
    SECOND_KERNEL,
  ]);
  const { run, runFailing, status } = computer;
  computer.folders = '/home/tester/[!.]* /usr/lib/modules /usr/lib/coffer';

  async function expectSoundStart(): Promise<void> {
    await computer.waitForStartup();
    const found = await status();
    expect(found).toMatchObject({ stage: 'encrypted' });
    expect([found.step, found.waiting]).toEqual([undefined, undefined]);
    await computer.expectFilesAsBefore();
  }

  it('is set up with its data partition, and starts as before when no keyboard answers the pretest', async () => {
    await run(`mkdir /var/snapshot; rsync -aR ${SNAPSHOT} /var/snapshot`);
    expect(await run(`${SYSTEM} --encrypt-system --dry-run --leave-plain=/mnt`)).not.toMatch(/\/mnt .*encrypted/);
    expect(await run(`${SYSTEM} --encrypt-system -f -p '${PASSWORD}' --pim=1`)).toMatch(/\/mnt .*encrypted/);
    await computer.makeRescueStick();
    await computer.restart();
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'pretest', lastStart: 'pretest-unanswered' });
  });

  it('is encrypted', async () => {
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to encrypt/, 'begin');
    await expectSoundStart();
    expect(await run('findmnt -no SOURCE /mnt')).toBe('/dev/mapper/coffer-data1');
  });

  it('goes back to its first kernel after a snapshot of root alone has taken the second one away', async () => {
    await run(`cp -a /var/lib/dpkg /root; dpkg --install /root/linux-image-*.deb; /usr/lib/coffer/mend-boot-files
      rsync -a --delete /root/dpkg /var/lib; rm -r /root/{dpkg,linux-image-*.deb} /usr/lib/modules/*cloud*; sync`);
    await computer.cutPowerAndStart();
    await computer.unlock();
    await computer.waitForStartup();
    expect(await run('findmnt /boot/efi >/dev/null; uname -r')).toContain('cloud');
    await computer.restart();
    await computer.unlock();
    await expectSoundStart();
    expect(await run('cat /proc/cmdline')).not.toMatch(/cloud|coffer\.fallback/);
  });

  it('fails an upgrade that spoils the initramfs, and starts from the last entry that worked', async () => {
    await run(`printf '#!/bin/sh\\n[ "$1" = prereqs ] || rm "$DESTDIR/usr/lib/coffer/resources/app/node"\\n' >${SPOILER}
      chmod +x ${SPOILER}`);
    expect(await runFailing('update-initramfs -u')).toMatch(/could not open this system.*lacks node/);
    expect(await status()).toMatchObject({ step: 'damaged' });
    await run(`rm ${SPOILER}; sync`);
    await computer.cutPowerAndStart();
    await computer.unlock();
    await computer.answer(/changed while this system was off: \/boot\//, '');
    await expectSoundStart();
    expect(await run('cat /proc/cmdline')).toContain('coffer.fallback');
    expect((await status()).changedFiles).toContainEqual(expect.stringContaining('initrd.img-'));
  });

  it('starts after a snapshot from before the encryption has been restored', async () => {
    await run(`for each in ${SNAPSHOT}; do rsync -a --delete /var/snapshot$each/ $each/; done; test ! -e /etc/coffer`);
    expect(await status()).toMatchObject({ stage: 'encrypted' });
    await computer.restart();
    await computer.unlock();
    await expectSoundStart();
    expect(await run('cat /proc/cmdline')).not.toContain('coffer.fallback');
    expect((await status()).changedFiles).toBeUndefined();
  });

  it('renews the loader in EFI/BOOT, and takes a new password once that has been typed at the prompt', async () => {
    await run(`echo old >>/boot/efi/EFI/BOOT/grubx64.efi; /usr/lib/coffer/mend-boot-files
      cmp /boot/efi/EFI/{BOOT,debian}/grubx64.efi`);
    await run(
      `${SYSTEM} --change-system-password -p '${PASSWORD}' --pim=1 --new-password='${NEW_PASSWORD}' --new-pim=1`,
    );
    expect(await status()).toMatchObject({ waiting: 'new-password' });
    computer.password = NEW_PASSWORD;
    await computer.restart();
    await computer.unlock();
    await computer.waitForConsole(/has replaced the old one/);
    await expectSoundStart();
    expect(
      await runFailing(`${SYSTEM} --change-system-password -p '${PASSWORD}' --pim=1 --new-password='${PASSWORD}'`),
    ).toMatch(/password/i);
  });

  it('moves to dracut with a stored PIM and TRIM, after its record was rebuilt from the disks', async () => {
    await run('DEBIAN_FRONTEND=noninteractive apt-get -y --no-install-recommends install /root/dracut/*.deb');
    const { partitions } = await status();
    await run('rm /etc/coffer/system.json /run/coffer-system/system.json');
    expect(await status()).toMatchObject({ stage: 'encrypted', step: 'damaged' });
    await run(`${SYSTEM} --repair-system; ${SYSTEM} --system-settings --stored-pim=1 --allow-trim=yes`);
    expect((await status()).partitions).toEqual(partitions);
    await computer.makeRescueStick();
    computer.pim = undefined;
    await computer.restart();
    await computer.unlock();
    await expectSoundStart();
    expect(await run('journalctl -b -t systemd | grep -c dracut; dmsetup table coffer-root')).toContain(
      'allow_discards',
    );
  });

  it('is repaired by the Rescue Disk after it has lost /boot, the EFI system partition and the partition table', async () => {
    const { disk, starts } = computer.installed;
    await computer.machine.shutDown();
    overwrite(disk, 0, Buffer.alloc(starts['/boot'] + 64 * MIB));
    await computer.startFromStick('l');
    await computer.unlock();
    await computer.answer(/Enter the PIM/, '1');
    await expectSoundStart();
    await computer.restart();
    await computer.unlock();
    await expectSoundStart();
  });

  it('gets new keys', async () => {
    const keyedSector = `dd if=/dev/mapper/vg-root bs=4096 skip=300000 count=1 iflag=direct status=none | cksum`;
    const before = await run(keyedSector);
    await run(`${SYSTEM} --reencrypt /`);
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to give/, 'begin');
    await expectSoundStart();
    expect(await status()).toMatchObject({ lastStart: 'reencrypted', hasRescueDisk: false });
    expect(await run(keyedSector)).not.toBe(before);
  });

  it('lets go of its data partition once that has been reformatted', async () => {
    await run(`uuid=$(findmnt -no UUID /mnt); partition=$(lsblk -nlspo NAME /dev/mapper/coffer-data1 | sed -n 2p)
      umount /mnt; dmsetup remove --retry coffer-data1; mke2fs -qF -t ext4 -U $uuid $partition; udevadm settle
      ${SYSTEM} --repair-system`);
    expect((await status()).partitions.map(({ use }) => use)).toEqual(['/', 'swap']);
  });

  it('is decrypted, and keeps nothing of the set-up', async () => {
    await run(`${SYSTEM} --decrypt-system`);
    await computer.restart();
    await computer.unlock();
    await computer.answer(/"begin" to decrypt/, 'begin');
    await computer.waitForStartup();
    expect(await status()).toMatchObject({ stage: 'plain' });
    expect(await run('lsinitrd /boot/initrd.img-*; find /boot; cat /boot/grub/grub.cfg')).not.toContain('coffer');
    await computer.expectFilesAsBefore();
  });
});
