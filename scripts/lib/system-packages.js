// The Debian packages that each job needs, and installing those that are missing.
import { spawnSync } from 'node:child_process';
import { installCommand, systemFamily } from '../../core/os/package-names.js';
import { attempt } from './run.js';

const BUILD = 'g++ make pkg-config python3 libgcrypt20-dev libfuse3-dev libext2fs-dev ntfs-3g-dev';
const FILESYSTEM_TOOLS = 'fuse3 e2fsprogs fuse2fs ntfs-3g btrfs-progs dosfstools exfatprogs';
const WINDOW =
  'unzip libgtk-3-0 libnss3 libasound2 libgbm1 libgl1 libx11-xcb1 libxss1 libxtst6 fonts-noto-core xdg-utils';
const UNLOCKING = 'libsecret-tools fido2-tools';
const TESTS = `clang-format clang-tidy xvfb xauth xdotool x11-utils openbox trayer imagemagick dbus python3-dbusmock sudo
  pkexec polkitd exfat-fuse mtools softhsm2 opensc libnbd-bin qemu-utils qemu-user fio rsync git fdisk gdb bindfs cryptsetup-bin fonts-noto-cjk
  ${UNLOCKING} gnome-keyring keepassxc x11-xkb-utils thunar
  procps strace zbar-tools librsvg2-bin poppler-utils squashfs-tools xfsprogs udftools g++-aarch64-linux-gnu chromium`;
const READER = 'make clang lld wasi-libc libc++-dev-wasm32 libclang-rt-dev-wasm32';
const PACKAGING = `dpkg-dev binutils ${READER}`;
const RELEASE = 'rpm makepkg pacman-package-manager fakeroot libarchive-tools zstd autoconf automake libtool';
const PACKAGE_CHECKS = 'lintian rpmlint appstream desktop-file-utils gnupg man-db zsh fish';
const MACHINES = 'debootstrap debian-archive-keyring qemu-system-x86';

const NEEDS = {
  build: BUILD,
  reader: READER,
  text: `${BUILD} ${FILESYSTEM_TOOLS}`,
  window: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} ${UNLOCKING}`,
  test: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} ${TESTS} ${PACKAGING} ${MACHINES}`,
  machines: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} ${TESTS} ${PACKAGING} ${MACHINES} ${RELEASE}
    ${PACKAGE_CHECKS} ovmf python3-fido2 systemd firefox-esr`,
  bench: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} xvfb xauth exfat-fuse fio rsync libssl-dev libbotan-2-dev
    ${READER} chromium`,
  package: `${BUILD} ${WINDOW} ${PACKAGING} ${RELEASE}`,
};

/**
 * How to tell on any distribution that one of the packages in BUILD is there: this command succeeds.
 * @type {Record<string, string>}
 */
const PROBES = {
  'g++': 'g++ --version',
  make: 'make --version',
  'pkg-config': 'pkg-config --version',
  python3: 'python3 --version',
  'libgcrypt20-dev': 'g++ -E -xc++ -include gcrypt.h /dev/null',
  'libext2fs-dev': 'pkg-config --exists ext2fs com_err',
  'ntfs-3g-dev': 'pkg-config --exists libntfs-3g',
  'libfuse3-dev': 'pkg-config --exists fuse3',
};

/** @typedef {keyof typeof NEEDS} Job */

/** Whether this system's packages are Debian's, which Coffer installs by itself. @returns {boolean} */
export const hasApt = () => (systemFamily() ?? 'debian') === 'debian' && !spawnSync('dpkg-query', ['--version']).error;

/** Ends this script with advice if the system lacks something that the build needs. @returns {void} */
function requireBuildTools() {
  const missing = Object.keys(PROBES).filter((name) => {
    const [program, ...args] = PROBES[name].split(' ');
    return spawnSync(program, args, { stdio: 'ignore' }).status !== 0;
  });
  if (missing.length === 0) return;
  const family = systemFamily();
  const advice = family
    ? `Run this, then try again:\n  ${installCommand(family, missing)}`
    : `Install what Debian calls these, then try again:\n  ${missing.join(' ')}`;
  console.error(`Coffer cannot be built without more system packages. ${advice}`);
  process.exit(1);
}

/** @param {string[]} wanted @returns {string[]} */
function missingAmong(wanted) {
  const format = '${db:Status-Status} ${Package} ${Provides}\n';
  const { stdout } = spawnSync('dpkg-query', ['-W', '-f', format], { encoding: 'utf8', maxBuffer: 1 << 26 });
  const present = new Set(
    stdout.split('\n').flatMap((line) => (line.startsWith('installed ') ? line.split(/[ ,]+/) : [])),
  );
  return wanted.filter((name) => !present.has(name));
}

/**
 * Installs the job's missing Debian packages with apt-get, through sudo if need be. If that fails, it prints the
 * command and ends this script. Without apt, it does the latter for what the build needs.
 * @param {Job} job @returns {void}
 */
export function installSystemPackages(job) {
  if (!hasApt()) return requireBuildTools();
  const missing = missingAmong(NEEDS[job].split(/\s+/));
  if (missing.length === 0) return;
  const install = ['apt-get', 'install', '-y', '--no-install-recommends', ...missing];
  const elevate = process.getuid?.() === 0 ? [] : ['sudo', ...(process.stdin.isTTY ? [] : ['-n'])];
  /** @param {string[]} command @returns {boolean} */
  const succeeds = (command) => {
    const words = [...elevate, 'env', 'DEBIAN_FRONTEND=noninteractive', ...command];
    return attempt(words[0], words.slice(1), { stdio: [process.stdin.isTTY ? 0 : 'ignore', 2, 2] }) === 0;
  };
  console.error(`Installing ${missing.join(', ')}…`);
  if (succeeds(['true'])) {
    succeeds(['apt-get', 'update']);
    if (succeeds(install)) return;
  }
  console.error(`Coffer needs system packages. Run this, then try again:\n  sudo ${install.join(' ')}`);
  process.exit(1);
}
