// Everything about starting a system that differs between distributions. Only Debian and its derivatives are supported.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { listKernelFolder, readKernelFile } from '../os/kernel';
import { findProgram, runProgram, type ProgramName } from '../os/programs';

/** A file or folder, with the package to install if it is missing. */
export interface PackagedFile {
  path: string;
  package: string;
}

export interface Distribution {
  /** 'dracut' or 'initramfs-tools'. With neither installed, words that a refusal can show. */
  initramfsTool(): string;
  /** Rebuilds the initramfs of every installed kernel. Throws 'program-missing' or 'program-failed'. */
  rebuildInitramfs(): Promise<void>;
  /** The file that tells the initramfs which swap holds a hibernation image. */
  resumeSettingsFile: string;

  /** The name in /boot of a kernel is this and its version. */
  kernelPrefix: string;
  /** The name in /boot of that kernel's initramfs. */
  initramfsName(version: string): string;

  grubPrograms: Record<'install' | 'updateMenu' | 'makeRescueImage', ProgramName>;
  /** A file of Coffer's own that is read whenever GRUB's menu is made. */
  grubSettingsFile: string;
  /** What starts a Rescue Disk under UEFI with Secure Boot, by the name that each file has in EFI/BOOT. */
  signedLoaders: Record<string, PackagedFile>;
  grubBiosModules: PackagedFile;

  /** The keyboard layout that the initramfs loads, such as 'de'. */
  keyboardLayout(): string;
  /** That layout in the format of loadkeys. Empty if the initramfs keeps the kernel's own. */
  consoleKeymap(): string;
}

const DEBIAN_KEYMAPS = '/etc/console-setup';

const debian: Distribution = {
  initramfsTool() {
    if (findProgram('dracut')) return 'dracut';
    return findProgram('update-initramfs') ? 'initramfs-tools' : 'this initramfs';
  },
  async rebuildInitramfs() {
    if (debian.initramfsTool() === 'dracut') await runProgram('dracut', ['--force', '--regenerate-all']);
    else await runProgram('update-initramfs', ['-u', '-k', 'all']);
  },
  resumeSettingsFile: '/etc/initramfs-tools/conf.d/resume',

  kernelPrefix: 'vmlinuz-',
  initramfsName: (version) => `initrd.img-${version}`,

  grubPrograms: { install: 'grub-install', updateMenu: 'update-grub', makeRescueImage: 'grub-mkrescue' },
  grubSettingsFile: '/etc/default/grub.d/zz-coffer.cfg',
  signedLoaders: {
    'BOOTX64.EFI': { path: '/usr/lib/shim/shimx64.efi.signed', package: 'shim-signed' },
    // This is GRUB's build for removable media, which looks for the disk that has /.disk/info.
    'grubx64.efi': { path: '/usr/lib/grub/x86_64-efi-signed/gcdx64.efi.signed', package: 'grub-efi-amd64-signed' },
  },
  grubBiosModules: { path: '/usr/lib/grub/i386-pc', package: 'grub-pc-bin' },

  // The layout gets into the initramfs only where console-setup is installed.
  keyboardLayout() {
    if (!findProgram('setupcon')) return 'us';
    return /^XKBLAYOUT="?([\w,]+)/m.exec(readKernelFile('/etc/default/keyboard'))?.[1] ?? 'us';
  },
  consoleKeymap() {
    const name = listKernelFolder(DEBIAN_KEYMAPS).find((each) => /^cached_UTF-8_\w+\.kmap\.gz$/.test(each));
    if (!name || !findProgram('setupcon')) return '';
    return gunzipSync(readFileSync(join(DEBIAN_KEYMAPS, name))).toString();
  },
};

/** The distribution that Coffer runs on. */
export const distribution: Distribution = debian;
