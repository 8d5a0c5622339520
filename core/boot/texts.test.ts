import { describe, expect, it } from 'vitest';
import { checkPrompt } from './choices';
import { isTypable } from './keyboard';
import { withUuids } from './loader';
import { packRequest, unpackRequest } from './messages';
import { rescueMenu } from './rescue-image';
import { fstabWithBoot } from './room';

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

  it('has only whole names replaced', () => {
    expect(withUuids('# /dev/sda1\n /dev/sda1\t/\n/dev/sda12 /mnt\nRESUME=/dev/sda1\n', { '/dev/sda1': 'u' })).toBe(
      '# /dev/sda1\n UUID=u\t/\n/dev/sda12 /mnt\nRESUME=UUID=u\n',
    );
  });
});

it("keeps the kernel's options as text in the Rescue Disk's menu", () => {
  expect(rescueMenu(['BOOT_IMAGE=/vmlinuz', 'root=/dev/sda1', "a;b'$c"], '1')).toContain(
    `linux /vmlinuz 'a;b'\\''$c' 'root=UUID=1' 'noresume'`,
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

it.each(['\x1b[2J', 'x'.repeat(201)])('refuses a prompt that would upset the console', (prompt) => {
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
