// cryptsetup and the kernel's own drivers read what the rewrite engine leaves.
import { describe, expect, it } from 'vitest';
import { inGuest, lacks } from '../support/requirements';
import { PASSWORD, QUICK, sandbox } from '../support/sandbox';

const REWRITES = {
  expanded: ['--expand', '--size=16M'],
  shrunk: ['--shrink', '--size=6M', '--force'],
  compacted: ['--compact', '--force'],
  reencrypted: ['--reencrypt', '--force'],
};

const FORMATTERS = { fat: 'mkfs.fat', exfat: 'mkfs.exfat', ext4: 'mkfs.ext4 -q', ntfs: 'mkntfs -q -F -Q' };

describe.skipIf(lacks('root', 'COFFER_KERNEL_GUEST'))('cryptsetup', () => {
  it('opens the result of each rewrite on each filesystem, from the main header and from the spare one', async () => {
    const box = sandbox();
    await box.shell('mkdir volumes; head -c 900K /dev/urandom > file');
    for (const [filesystem, formatter] of Object.entries(FORMATTERS)) {
      const encrypted = `volumes/${filesystem}-encrypted`;
      await box.shell(`PATH=/sbin:$PATH; truncate -s 10M ${encrypted}; ${formatter} ${encrypted}`);
      await box.ok('--encrypt-in-place', encrypted, ...QUICK);
      await box.mount(encrypted, 'drive');
      await box.shell('cp file drive');
      await box.ok('-d');
      for (const [name, command] of Object.entries(REWRITES)) {
        await box.shell(`cp ${encrypted} volumes/${filesystem}-${name}`);
        await box.ok(...command, `volumes/${filesystem}-${name}`, ...QUICK);
      }
    }

    const output = await inGuest(
      box.folder,
      `export DM_DISABLE_UDEV=1 PATH=/sbin:/usr/sbin:$PATH; mkdir /run/m
       for volume in volumes/*; do
         cp $volume /run/volume
         for header in '' --tcrypt-backup; do
           echo '${PASSWORD}' | cryptsetup open --type tcrypt --veracrypt-pim 1 --hash sha512 --cipher aes $header /run/volume v
           case $volume in
             */ntfs-*) ntfscat /dev/mapper/v file | cmp file -;;
             */ext4-*) mount -t ext4 -o ro /dev/mapper/v /run/m; cmp file /run/m/file; umount /run/m;;
             */exfat-*) mount -t exfat -o ro /dev/mapper/v /run/m; cmp file /run/m/file; umount /run/m;;
             *) mount -t vfat -o ro /dev/mapper/v /run/m; cmp file /run/m/file; umount /run/m;;
           esac
           cryptsetup close v
           echo "whole $volume $header"
         done
       done`,
    );
    expect(output.match(/^whole /gm)).toHaveLength(4 * 5 * 2);
  });
});
