import { describe, expect, it } from 'vitest';
import { changedSettings, checkPrompt } from './choices';
import { installDevicesIn } from './distribution';
import { isTypable } from './keyboard';
import { withUuids } from './loader';
import { packRequest, unpackRequest } from './messages';
import { logicalVolumeUuid } from './partitions';
import { rescueMenu } from './rescue-image';
import { fstabWithBoot } from './room';
import { resumeOffsetsIn } from './swap';

describe('fstab', () => {
  it.each([
    ['# /boot/efi was on sda1\nUUID=1\t/boot/efi\tvfat\n', '# /boot/efi was on sda1\n$\nUUID=1\t/boot/efi\tvfat\n'],
    ['UUID=1 / ext4', 'UUID=1 / ext4\n$\n'],
    ['UUID=1 / ext4\n', 'UUID=1 / ext4\n$\n'],
  ])('gets /boot once, before what is mounted inside it: %j', (before, after) => {
    const once = fstabWithBoot(before, 'new');
    expect(once).toBe(after.replace('$', 'UUID=new /boot ext4 defaults 0 2'));
    expect(fstabWithBoot(once, 'new')).toBe(once);
  });

  it.each(['LABEL=boot /boot ext2 defaults 0 2\n', ' /dev/sda1\t/boot/\text4\n'])(
    'keeps its own /boot: %j',
    (fstab) => {
      expect(fstabWithBoot(fstab, 'new')).toBe(fstab);
    },
  );

  it('has only whole names replaced', () => {
    expect(withUuids('# /dev/sda1\n /dev/sda1\t/\n/dev/sda12 /mnt\nRESUME=/dev/sda1\n', { '/dev/sda1': 'u' })).toBe(
      '# /dev/sda1\n UUID=u\t/\n/dev/sda12 /mnt\nRESUME=UUID=u\n',
    );
  });
});

it("keeps the kernel's options as text in the Rescue Disk's menu", () => {
  expect(rescueMenu(['BOOT_IMAGE=/vmlinuz', 'root=/dev/sda1', "a;b'$c"], '1')).toContain(
    `linux /vmlinuz 'a;b'\\''$c' 'root=UUID=1' 'noresume' 'rd.hostonly=0'`,
  );
});

it.each([
  ['grüne Zypressen ~', true],
  ['crêpe', false],
  ['tab\t', false],
])('knows whether %j can be typed at the prompt', (password, expected) => {
  const keymap = "keycode 26 = +U+00fc +U+00dc dead_diaeresis\ncompose '^' 'e' to U+00ea\n";
  expect(isTypable(Buffer.from(password), keymap)).toBe(expected);
});

it.each(['\x1b[2J', 'x'.repeat(201), 'я'.repeat(128)])('refuses a prompt that would upset the screen', (prompt) => {
  expect(() => checkPrompt(prompt)).toThrow(expect.objectContaining({ code: 'system-prompt-invalid' }));
});

it('sends secrets to root as bytes, outside the JSON', () => {
  const request = {
    current: { password: Buffer.from('old\n') },
    next: [{ password: Buffer.from('new'), pim: 1 }],
    label: 'a\nb',
  };
  const packed = packRequest(request);
  expect(String(packed)).toMatch(/^[^\n]*\nold\nnew$/);
  expect(unpackRequest(packed)).toEqual(request);
});

it('changes only the settings that are named', () => {
  const present = { prompt: 'Who?', isSilent: true, storedPim: 7 };
  expect(changedSettings(present, { allowsTrim: true })).toEqual({ ...present, allowsTrim: true });
  expect(changedSettings(present, { prompt: '', isSilent: false, storedPim: null })).toEqual({});
  expect(() => changedSettings(present, { storedPim: -1 })).toThrow(
    expect.objectContaining({ code: 'pim-out-of-range' }),
  );
});

it.each([
  ['ro resume=UUID=1 resume_offset=34816 quiet', [34816]],
  ['resume_offset=undefined', []],
  ['resume_offset=0', []],
  [Buffer.from('\x07\0{"uuid":"1","offset":533760,"kernelVersion":"6"}', 'utf16le').toString(), [533760]],
])('finds the swap file in %j', (settings, pages) => {
  expect(resumeOffsetsIn([settings])).toEqual(pages.map((page) => page * 4096));
});

it("finds the disks that GRUB's upgrades write to", () => {
  const settings = `  grub-pc/install_devices_disks_changed: /dev/sdz
* grub-pc/install_devices: /dev/disk/by-id/ata-A_1, /dev/sdb
  grub-pc/install_devices_empty: false`;
  expect(installDevicesIn(settings)).toEqual(['/dev/disk/by-id/ata-A_1', '/dev/sdb']);
  expect(installDevicesIn('  grub-pc/install_devices:\n')).toEqual([]);
});

it('spells the UUID of a logical volume as LVM does', () => {
  const id = `LVM-${'g'.repeat(32)}aaaaaabbbbccccddddeeeeffffhhhhhh`;
  expect(logicalVolumeUuid(id)).toBe('aaaaaa-bbbb-cccc-dddd-eeee-ffff-hhhhhh');
});
