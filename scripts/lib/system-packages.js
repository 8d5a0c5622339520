// The Debian packages that each job needs, and installing those that are missing.
import { spawnSync } from 'node:child_process';
import { attempt } from './run.js';

const BUILD = 'g++ make pkg-config python3 libgcrypt20-dev libfuse3-dev';
const FILESYSTEM_TOOLS = 'fuse3 e2fsprogs fuse2fs ntfs-3g btrfs-progs dosfstools exfatprogs';
const WINDOW = 'unzip libgtk-3-0 libnss3 libasound2 libgbm1 libgl1 libx11-xcb1 libxss1 libxtst6 fonts-noto-core';
const TESTS = `clang-format clang-tidy xvfb xauth xdotool x11-utils openbox trayer imagemagick dbus python3-dbusmock sudo
  pkexec polkitd exfat-fuse mtools softhsm2 opensc libnbd-bin qemu-utils qemu-user fio rsync git fdisk gdb bindfs cryptsetup-bin fonts-noto-cjk
  procps strace g++-aarch64-linux-gnu`;
const PACKAGING = 'dpkg-dev binutils';
const MACHINES = 'debootstrap debian-archive-keyring qemu-system-x86';

const NEEDS = {
  build: BUILD,
  text: `${BUILD} ${FILESYSTEM_TOOLS}`,
  window: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW}`,
  test: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} ${TESTS} ${PACKAGING} ${MACHINES}`,
  machines: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} ${TESTS} ${PACKAGING} ${MACHINES} lintian desktop-file-utils ovmf`,
  bench: `${BUILD} ${FILESYSTEM_TOOLS} ${WINDOW} xvfb xauth exfat-fuse fio libssl-dev libbotan-2-dev`,
  package: `${BUILD} ${WINDOW} ${PACKAGING}`,
};

/** @typedef {keyof typeof NEEDS} Job */

/** Undefined on a system without dpkg. @param {string[]} wanted @returns {string[] | undefined} */
function missingAmong(wanted) {
  const format = '${db:Status-Status} ${Package} ${Provides}\n';
  const { stdout, error } = spawnSync('dpkg-query', ['-W', '-f', format], { encoding: 'utf8', maxBuffer: 1 << 26 });
  if (error) return undefined;
  const present = new Set(
    stdout.split('\n').flatMap((line) => (line.startsWith('installed ') ? line.split(/[ ,]+/) : [])),
  );
  return wanted.filter((name) => !present.has(name));
}

/**
 * Installs the job's missing Debian packages with apt-get, through sudo if need be. If that fails, it prints the
 * command and ends this script.
 * @param {Job} job @returns {void}
 */
export function installSystemPackages(job) {
  const missing = missingAmong(NEEDS[job].split(/\s+/));
  if (!missing?.length) return;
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
