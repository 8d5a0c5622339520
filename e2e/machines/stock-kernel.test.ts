// Under Debian's own kernel, which has nbd, vfat, exfat and dm-crypt.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { inGuest, lacks } from '../support/requirements';
import { filesIn, MIB, PASSWORD, QUICK, sandbox } from '../support/sandbox';

const NAMES = ['plain.txt', 'folder/مرحبا őű 日本語.bin', 'folder/A rather long name that takes three entries.data'];

function makeSource(box) {
  fs.mkdirSync(box.path('source/folder'), { recursive: true });
  NAMES.forEach((name, index) => fs.writeFileSync(box.path('source', name), `${name}\n`.repeat(1 + index * 5000)));
}

async function fill(box, name, ...credentials) {
  await box.mount(name, 'drive', ...credentials);
  await box.shell('cp -r source/. drive');
  await box.ok('-d');
}

describe.skipIf(lacks('root', 'COFFER_KERNEL_GUEST', 'COFFER_TCRYPT_IMAGES'))('a stock kernel', () => {
  it('opens with cryptsetup what Coffer made, hid, changed, converted, expanded and encrypted in place', async () => {
    const box = sandbox();
    const other = 'the other long passphrase';
    makeSource(box);
    await fill(box, await box.create('aes', 'ext4'));
    await fill(box, await box.create('cascade', 'fat', '4M', '--encryption=AES-Twofish-Serpent'));
    await box.create('hidden', 'fat', '4M');
    await fill(
      box,
      await box.create('hidden', 'fat', '2M', '--volume-type=hidden', '-p', other, '--force'),
      '-p',
      other,
      '--pim=1',
    );
    await fill(box, await box.create('changed', 'exfat', '4M'));
    await box.ok('-C', 'changed', ...QUICK, `--new-password=${other}`, '--new-pim=1');
    await fill(box, await box.create('expanded', 'fat', '2M'));
    await box.ok('--expand', 'expanded', '--size=12M', ...QUICK);
    box.image('inplace', 8 * MIB);
    await box.shell('/sbin/mkfs.ext4 -q -d source inplace');
    await box.ok('--encrypt-in-place', 'inplace', '-f', ...QUICK);
    fs.renameSync(box.copy(join(process.env.COFFER_TCRYPT_IMAGES, 'tc_5-sha512-xts-aes')), box.path('converted'));
    await box.ok('-C', 'converted', '-p', 'a'.repeat(12), '-tc', `--new-password=${PASSWORD}`, '--new-pim=1');

    const output = await inGuest(
      box.folder,
      `export DM_DISABLE_UDEV=1 PATH=/sbin:/usr/sbin:$PATH; mkdir /run/m
       unlock() { cp $1 /run/$1; echo "$2" | cryptsetup open --type tcrypt --veracrypt-pim 1 --hash sha512 $3 /run/$1 $1; }
       same() { mount $2 /dev/mapper/$1 /run/m; diff -r -x lost+found source /run/m; umount /run/m; echo "same $1"; }
       for name in aes inplace; do unlock $name '${PASSWORD}'; same $name; done
       for name in cascade expanded; do unlock $name '${PASSWORD}'; same $name '-t vfat -o utf8'; done
       unlock hidden '${other}' --tcrypt-hidden; same hidden '-t vfat -o utf8'
       unlock changed '${other}'; same changed '-t exfat'
       unlock converted '${PASSWORD}'; blkid -p /dev/mapper/converted`,
    );
    expect(output.match(/^same /gm)).toHaveLength(6);
    expect(output).toContain('DEAD-BABE');
  });

  it("attaches through nbd, where the kernel's drivers and ours read each other's files", async () => {
    const box = sandbox();
    makeSource(box);
    const volumes = { fat12: ['fat', '2M'], fat16: ['fat', '20M'], fat32: ['fat', '300M'], exfat: ['exfat', '8M'] };
    for (const [name, shape] of Object.entries(volumes)) await fill(box, await box.create(name, ...shape, '--dynamic'));
    const output = await inGuest(
      box.folder,
      `export COFFER_RUNTIME_DIR=/run/coffer; mkdir -p /run/media/m
       coffer() { ${box.command.join(' ')} --text --non-interactive "$@"; }
       for name in ${Object.keys(volumes).join(' ')}; do
         coffer $name /run/media/m --backend=nbd -p '${PASSWORD}' --pim=1 --hash=sha512
         grep /run/media/m /proc/mounts; diff -r source /run/media/m; cp -r source /run/media/m/again
         if [ $name = fat32 ] && coffer -c /run/media/m/big --size=4G -p '${PASSWORD}' 2>&1; then exit 1; fi
         coffer -d
       done; test ! -e /sys/block/nbd0/pid`,
    );
    expect(output.match(/^\/dev\/nbd\d+ \S+ (vfat|exfat) /gm)).toHaveLength(4);
    expect(output).toContain('4.0 GiB is needed, but a file on a FAT32 disk must stay below 4.0 GiB');
    for (const name of Object.keys(volumes)) {
      expect(filesIn(join((await box.mount(name, `${name}-drive`)).directory, 'again'))).toEqual(
        filesIn(box.path('source')),
      );
    }
  });
});
