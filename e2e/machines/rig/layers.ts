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

/** On top of SERVER: what GNOME and Plasma share, and the libraries that the window needs. */
export const WAYLAND: Layer = {
  packages: `pkexec udisks2 xwayland xdg-desktop-portal xdg-utils shared-mime-info desktop-file-utils libglib2.0-bin
    libgl1-mesa-dri libgtk-3-0t64 fonts-dejavu-core libnss3 libasound2t64 libxss1 libgl1 libsecret-tools`,
};

/** On top of WAYLAND: GNOME with its file manager, and the extension that gives it a tray. */
export const GNOME: Layer = {
  packages: `gdm3 gnome-session gnome-shell gnome-shell-extension-appindicator xdg-desktop-portal-gnome gnome-keyring
    nautilus python3-nautilus gvfs`,
};

/** On top of WAYLAND: Plasma with its file manager. */
export const PLASMA: Layer = {
  packages: `plasma-desktop plasma-workspace kwin-wayland kglobalacceld xdg-desktop-portal-kde polkit-kde-agent-1
    qt6-wayland dolphin`,
};
