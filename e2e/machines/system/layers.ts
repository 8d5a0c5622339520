// What Debian's installer adds to a system, by the choices made in it.
import type { Layer } from '../rig/system-tree';

/** The installer's basic packages, with a German keyboard. */
export const INSTALLED: Layer = {
  files: {
    'etc/default/keyboard': 'XKBMODEL=pc105\nXKBLAYOUT=de\n',
    'etc/default/locale': 'LANG=C.UTF-8\n',
  },
  packages: `grub2-common busybox console-setup kbd dmsetup fdisk e2fsprogs xorriso mtools dosfstools fuse3 libgcrypt20
    cryptsetup-bin`,
  // Encrypting is slow under emulation, so large folders that no test needs are removed.
  script: `cd /usr/lib/modules/*/kernel; rm -r sound net drivers/{net,gpu,media,infiniband,iio,staging,usb,comedi,scsi}
    depmod "$(ls /usr/lib/modules)"; rm -r /usr/share/{doc,man}/*; setupcon --save-only
    systemctl mask console-setup keyboard-setup grub-common`,
};

export const UEFI: Layer = { packages: 'grub-efi-amd64 grub-efi-amd64-signed shim-signed efibootmgr' };

export const BIOS: Layer = { packages: 'grub-pc' };

export const BIOS_WITH_DRACUT: Layer = {
  files: {
    'etc/dracut.conf.d/lean.conf':
      'drivers+=" virtio_pci virtio_blk btrfs ext4 "\ncompress="zstd -1"\ndo_strip=no\ndo_hardlink=no\n',
  },
  packages: 'grub-pc dracut btrfs-progs',
};

export const LVM_WITH_PLYMOUTH: Layer = { packages: 'lvm2 plymouth mdadm xfsprogs' };

/** Plymouth with the theme of Debian's desktops, which stays off until a test chooses it. */
export const LVM_WITH_THEME: Layer = {
  packages: 'lvm2 rsync plymouth plymouth-label plymouth-themes desktop-base fontconfig fonts-dejavu-core',
  script: `plymouth-set-default-theme details; update-initramfs -u
    rm -r /usr/share/{desktop-base,plasma,wallpapers,icons}`,
};

/** Downloads dracut to /root/dracut, for a test to move to. */
export const DRACUT_PACKAGES: Layer = {
  files: BIOS_WITH_DRACUT.files,
  script: `mkdir -p /root/dracut/partial
    apt-get -qq -y --no-install-recommends --download-only -o Dir::Cache::Archives=/root/dracut install dracut`,
};

/** Downloads the package of another kernel to /root, for a test to upgrade to. */
export const SECOND_KERNEL: Layer = {
  script: `cd /root; apt-get download "$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }')"`,
};

/** Builds each initramfs in memory. On the disk, its scratch files would overwrite traces in free space by chance. */
export const SCRATCH_IN_MEMORY: Layer = {
  files: { 'usr/share/initramfs-tools/conf-hooks.d/scratch': 'export TMPDIR=/dev/shm\n' },
};

const WINDOW_PACKAGES = 'xvfb xauth pkexec fonts-dejavu-core';

export const WINDOW: Layer = {
  packages: `${WINDOW_PACKAGES} libnss3 libasound2t64 libxss1 libgl1 libgtk-3-0t64 libx11-xcb1 libgbm1`,
};

/** With its debug lines on the serial port, Plymouth tells a test what it has been asked to draw. */
const THEMED = 'console=tty0 splash plymouth.ignore-serial-consoles plymouth.debug=stream:/dev/ttyS0';

/** A desktop's start screen, Timeshift and some documents, on a system that speaks German. */
export const GERMAN_LAPTOP: Layer = {
  files: {
    ...BIOS_WITH_DRACUT.files,
    'etc/default/grub.d/1-theme.cfg': `GRUB_CMDLINE_LINUX_DEFAULT="${THEMED}"\n`,
  },
  packages: `${WINDOW_PACKAGES} plymouth plymouth-label plymouth-themes desktop-base fontconfig timeshift locales`,
  script: `echo de_DE.UTF-8 UTF-8 >/etc/locale.gen; locale-gen; echo LANG=de_DE.UTF-8 >/etc/default/locale
    cp -r /usr/share/desktop-base /home/tester/Bilder; chown -R tester: /home/tester; update-initramfs -u`,
};
