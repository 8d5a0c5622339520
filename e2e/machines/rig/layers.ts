// The systems that tests boot.
import type { Layer } from './system-tree';

/** Debian's kernel, systemd and logind, and `tester`, who may use sudo. */
export const SERVER: Layer = {
  files: {
    'etc/hostname': 'machine\n',
    'etc/hosts': '127.0.0.1 localhost machine\n',
    'etc/initramfs-tools/conf.d/lean': 'MODULES=list\nCOMPRESSLEVEL=1\nFSTYPE=ext4\nRESUME=none\n',
    'usr/share/initramfs-tools/modules.d/virtio': 'virtio_pci\nvirtio_blk\next4\n',
  },
  packages: `systemd-sysv libpam-systemd dbus dbus-user-session udev kmod sudo procps initramfs-tools zstd
    linux-image-amd64 fuse2fs`,
  script: `useradd --create-home --shell /bin/bash --groups sudo tester
    echo tester:login-password | chpasswd
    echo 'tester ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/tester`,
};

/** On top of SERVER: a login manager, X, a window manager, polkit's agent, an automounter, a locker and Weston. */
export const DESKTOP: Layer = {
  packages: `lightdm lightdm-gtk-greeter xserver-xorg-core xserver-xorg-input-libinput openbox lxpolkit pkexec udisks2 udiskie
    xfce4-screensaver xdotool x11-utils weston fonts-dejavu-core libnss3 libasound2t64 libxss1 libgl1`,
};
