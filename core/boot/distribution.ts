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
  /** Builds that kernel's initramfs anew. Throws 'program-missing' or 'program-failed'. */
  buildInitramfs(version: string): Promise<void>;
  /** The program that prints a line for each file in an initramfs, with the file's path at its end. */
  initramfsLister(): ProgramName;
  /** The file that tells the initramfs which swap holds a hibernation image. */
  resumeSettingsFile: string;

  /** The name in /boot of a kernel is this and its version. */
  kernelPrefix: string;
  /** The name in /boot of that kernel's initramfs. */
  initramfsName(version: string): string;

  grubPrograms: Record<'install' | 'updateMenu' | 'makeRescueImage', ProgramName>;
  /** A file of Coffer's own that is read whenever GRUB's menu is made. */
  grubSettingsFile: string;
  /** A script of Coffer's own whose output ends GRUB's menu. */
  grubMenuScript: string;
  /** The disks on which the distribution's own upgrades install GRUB under BIOS. They need not be present. */
  grubBiosDisks(): Promise<string[]>;
  /** What starts a Rescue Disk under UEFI with Secure Boot, by the name that each file has in EFI/BOOT. */
  signedLoaders: Record<string, PackagedFile>;
  grubBiosModules: PackagedFile;

  /** The keyboard layout that the initramfs loads, such as 'de'. */
  keyboardLayout(): string;
  /** That layout in the format of loadkeys. Empty if the initramfs keeps the kernel's own. */
  consoleKeymap(): string;
}

const DEBIAN_KEYMAPS = '/etc/console-setup';

/** Returns the disks that grub-pc's settings name, from the output of debconf-show. */
export const installDevicesIn = (settings: string): string[] =>
  /^\W*grub-pc\/install_devices:(.*)$/m.exec(settings)?.[1].match(/\/dev\/[^\s,]+/g) ?? [];

const debian: Distribution = {
  initramfsTool() {
    // Either tool's core package can be installed beside the other tool, which then builds the images.
    if (findProgram('update-initramfs') && findProgram('mkinitramfs')) return 'initramfs-tools';
    return findProgram('dracut') ? 'dracut' : 'this initramfs';
  },
  async buildInitramfs(version) {
    // The caller checks the image itself, so the package's hook need not.
    const options = { env: { COFFER_CHECKS_IMAGE: '1' } };
    const image = join('/boot', debian.initramfsName(version));
    if (debian.initramfsTool() === 'dracut') await runProgram('dracut', ['--force', image, version], options);
    else await runProgram('update-initramfs', ['-c', '-k', version], options);
  },
  initramfsLister: () => (debian.initramfsTool() === 'dracut' ? 'lsinitrd' : 'lsinitramfs'),
  resumeSettingsFile: '/etc/initramfs-tools/conf.d/resume',

  kernelPrefix: 'vmlinuz-',
  initramfsName: (version) => `initrd.img-${version}`,

  grubPrograms: { install: 'grub-install', updateMenu: 'update-grub', makeRescueImage: 'grub-mkrescue' },
  grubSettingsFile: '/etc/default/grub.d/zz-coffer.cfg',
  grubMenuScript: '/etc/grub.d/42_coffer',
  grubBiosDisks: async () => installDevicesIn(await runProgram('debconf-show', ['grub-pc'])),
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
