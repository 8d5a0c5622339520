// What each family of distributions calls a package, and how it installs one. The rest of Coffer uses Debian's names.
// This is JavaScript, because `npm start` reads it before anything is built.
import { existsSync, readFileSync } from 'node:fs';

/** @typedef {'debian' | 'fedora' | 'suse' | 'arch'} Family */

/** @type {Record<Family, { ids: string[], install: string }>} */
const FAMILIES = {
  debian: { ids: ['debian', 'ubuntu'], install: 'apt-get install' },
  fedora: { ids: ['fedora', 'rhel', 'centos'], install: 'dnf install' },
  suse: { ids: ['suse', 'opensuse'], install: 'zypper install' },
  arch: { ids: ['arch'], install: 'pacman -S --needed' },
};

/**
 * The packages whose names differ from Debian's. A space separates several that are needed together.
 * @type {Record<string, [fedora: string, suse: string, arch: string]>}
 */
const OTHER_NAMES = {
  'btrfs-progs': ['btrfs-progs', 'btrfsprogs', 'btrfs-progs'],
  dmsetup: ['device-mapper', 'device-mapper', 'device-mapper'],
  'fido2-tools': ['fido2-tools', 'libfido2-utils', 'libfido2'],
  'fonts-noto-core': ['google-noto-sans-fonts', 'noto-sans-fonts', 'noto-fonts'],
  fuse2fs: ['e2fsprogs', 'fuse2fs', 'fuse2fs'],
  'g++': ['gcc-c++', 'gcc-c++', 'gcc'],
  libasound2: ['alsa-lib', 'libasound2', 'alsa-lib'],
  'libc-bin': ['glibc-common', 'glibc', 'glibc'],
  'libext2fs-dev': ['e2fsprogs-devel', 'libext2fs-devel libcom_err-devel', 'e2fsprogs'],
  'libfuse3-dev': ['fuse3-devel', 'fuse3-devel', 'fuse3'],
  libgbm1: ['mesa-libgbm', 'libgbm1', 'mesa'],
  libgcrypt20: ['libgcrypt', 'libgcrypt20', 'libgcrypt'],
  'libgcrypt20-dev': ['libgcrypt-devel', 'libgcrypt-devel', 'libgcrypt'],
  libgl1: ['mesa-libGL', 'Mesa-libGL1', 'libglvnd'],
  'libgtk-3-0': ['gtk3', 'libgtk-3-0', 'gtk3'],
  libnss3: ['nss', 'mozilla-nss', 'nss'],
  'libsecret-tools': ['libsecret', 'secret-tool', 'libsecret'],
  'libstdc++6': ['libstdc++', 'libstdc++6', 'gcc-libs'],
  'libx11-xcb1': ['libX11-xcb', 'libX11-xcb1', 'libx11'],
  libxss1: ['libXScrnSaver', 'libXss1', 'libxss'],
  libxtst6: ['libXtst', 'libXtst6', 'libxtst'],
  mount: ['util-linux', 'util-linux', 'util-linux'],
  'ntfs-3g': ['ntfs-3g ntfsprogs', 'ntfs-3g ntfsprogs', 'ntfs-3g'],
  'ntfs-3g-dev': ['ntfs-3g-devel', 'libntfs-3g-devel', 'ntfs-3g'],
  pkexec: ['polkit', 'pkexec', 'polkit'],
  'pkg-config': ['pkgconf-pkg-config', 'pkg-config', 'pkgconf'],
  python3: ['python3', 'python3', 'python'],
  'python3-nautilus': ['nautilus-python', 'python3-nautilus', 'nautilus-python'],
  udev: ['systemd-udev', 'udev', 'systemd'],
  xorriso: ['xorriso', 'xorriso', 'libisoburn'],
};

/**
 * The family that the text of an os-release file names, or undefined for any other distribution.
 * @param {string} osRelease @returns {Family | undefined}
 */
export function familyIn(osRelease) {
  const ids = Array.from(osRelease.matchAll(/^ID(?:_LIKE)?=(.*)$/gm)).flatMap(([, list]) => list.split(/["'\s]+/));
  const families = /** @type {Family[]} */ (Object.keys(FAMILIES));
  return families.find((family) => FAMILIES[family].ids.some((id) => ids.includes(id)));
}

/** The family of this system, or undefined if it belongs to none that Coffer knows. @returns {Family | undefined} */
export function systemFamily() {
  const file = ['/etc/os-release', '/usr/lib/os-release'].find(existsSync);
  return file ? familyIn(readFileSync(file, 'utf8')) : undefined;
}

/**
 * The packages that stand for some of Debian's in a family, each named once.
 * @param {Family | undefined} family @param {string[]} debianNames @returns {string[]}
 */
export function packagesIn(family, debianNames) {
  const column = ['fedora', 'suse', 'arch'].indexOf(family ?? 'debian');
  return [...new Set(debianNames.flatMap((name) => (OTHER_NAMES[name]?.[column] ?? name).split(' ')))];
}

/**
 * The command with which a user installs these packages. @param {Family} family @param {string[]} debianNames
 * @returns {string}
 */
export function installCommand(family, debianNames) {
  const words = [FAMILIES[family].install, ...packagesIn(family, debianNames)];
  return (process.getuid?.() === 0 ? words : ['sudo', ...words]).join(' ');
}
