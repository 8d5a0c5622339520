// The system's programs, run by absolute path and never through a shell or PATH.
import { spawn, type ChildProcess } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { CofferError } from '../base/errors';
import { packagesIn, systemFamily } from './package-names.js';

/** The programs that Coffer may run, each with the Debian package that provides it. */
const PACKAGES = {
  blkdiscard: 'util-linux',
  blkid: 'util-linux',
  blockdev: 'util-linux',
  btrfs: 'btrfs-progs',
  busctl: 'systemd',
  cp: 'coreutils',
  'debconf-show': 'debconf',
  debugfs: 'e2fsprogs',
  dmsetup: 'dmsetup',
  dracut: 'dracut',
  dumpe2fs: 'e2fsprogs',
  e2fsck: 'e2fsprogs',
  'fido2-assert': 'fido2-tools',
  'fido2-cred': 'fido2-tools',
  'fido2-token': 'fido2-tools',
  find: 'findutils',
  findmnt: 'util-linux',
  'fsck.exfat': 'exfatprogs',
  'fsck.fat': 'dosfstools',
  fuse2fs: 'fuse2fs',
  fusermount3: 'fuse3',
  getent: 'libc-bin',
  'grub-install': 'grub2-common',
  'grub-mkrescue': 'grub-common',
  ldd: 'libc-bin',
  lsblk: 'util-linux',
  lsinitramfs: 'initramfs-tools-core',
  lsinitrd: 'dracut-core',
  lvm: 'lvm2',
  mcopy: 'mtools',
  mke2fs: 'e2fsprogs',
  'mkfs.btrfs': 'btrfs-progs',
  'mkfs.exfat': 'exfatprogs',
  'mkfs.fat': 'dosfstools',
  mkinitramfs: 'initramfs-tools-core',
  mkntfs: 'ntfs-3g',
  mmd: 'mtools',
  modprobe: 'kmod',
  mount: 'mount',
  'ntfs-3g': 'ntfs-3g',
  ntfsfix: 'ntfs-3g',
  ntfsresize: 'ntfs-3g',
  partx: 'util-linux',
  pkexec: 'pkexec',
  plymouth: 'plymouth',
  resize2fs: 'e2fsprogs',
  'secret-tool': 'libsecret-tools',
  setpriv: 'util-linux',
  setupcon: 'console-setup',
  sudo: 'sudo',
  sync: 'coreutils',
  systemctl: 'systemd',
  'systemd-ask-password': 'systemd',
  tune2fs: 'e2fsprogs',
  udevadm: 'udev',
  umount: 'mount',
  'update-grub': 'grub2-common',
  'update-initramfs': 'initramfs-tools',
  wipefs: 'util-linux',
  xargs: 'findutils',
  'xdg-open': 'xdg-utils',
  xfs_repair: 'xfsprogs',
  xorriso: 'xorriso',
} as const;

export type ProgramName = keyof typeof PACKAGES;

const SYSTEM_FOLDERS = '/usr/sbin:/usr/bin:/sbin:/bin:/usr/local/sbin:/usr/local/bin';
const MAX_OUTPUT = 256 * 1024;

/** Whether access(2) allows `mode` on `path`. */
export function canAccess(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

/** The path of a program in the system's folders, or in COFFER_PROGRAM_PATH if that is set. */
export function findProgram(name: ProgramName): string | undefined {
  return (process.env.COFFER_PROGRAM_PATH ?? SYSTEM_FOLDERS)
    .split(':')
    .filter((folder) => isAbsolute(folder))
    .map((folder) => join(folder, name))
    .find((path) => canAccess(path, constants.X_OK));
}

/** Debian's name for the package that provides a program. */
export const packageOf = (name: ProgramName): string => PACKAGES[name];

/** Makes the 'program-missing' error, which names the package to install on this distribution. */
export const programMissing = (name: ProgramName): CofferError =>
  new CofferError('program-missing', {
    program: name,
    package: packagesIn(systemFamily(), [PACKAGES[name]]).join(' + '),
  });

/** The path of a system program. Throws 'program-missing'. */
export function requireProgram(name: ProgramName): string {
  const path = findProgram(name);
  if (!path) throw programMissing(name);
  return path;
}

export interface ProgramResult {
  /** -1 when a signal ended it. */
  status: number;
  /** The end of what it printed on both streams, for people to read. Parse `stdout` instead. */
  output: string;
  /** The end of its standard output alone. */
  stdout: string;
}

export interface ProgramOptions {
  signal?: AbortSignal;
  input?: string | Uint8Array;
  env?: Record<string, string>;
  /** Becomes the program's descriptor 3. */
  fd?: number;
  /** The program inherits this process's standard input, so that it can ask a question there. */
  sharesTerminal?: boolean;
}

/** Waits until the program has ended, so that it has no file open, and returns its exit status and output. */
export function resultOf(child: ChildProcess): Promise<ProgramResult> {
  let output = '';
  let stdout = '';
  const addToOutput = (text: string): void => {
    output = (output + text).slice(-MAX_OUTPUT);
  };
  child.stderr?.setEncoding('utf8').on('data', addToOutput);
  child.stdout?.setEncoding('utf8').on('data', (text: string) => {
    addToOutput(text);
    stdout = (stdout + text).slice(-MAX_OUTPUT);
  });
  child.on('error', (error) => addToOutput(error.message));
  return new Promise((resolve) => {
    child.on('close', (code) => resolve({ status: code ?? -1, output: output.trim(), stdout: stdout.trim() }));
  });
}

/** Starts a system program and returns at once. Throws 'program-missing'. */
export function startProgram(name: ProgramName, args: string[], options: ProgramOptions = {}): ChildProcess {
  const child = spawn(requireProgram(name), args, {
    cwd: '/',
    env: { PATH: SYSTEM_FOLDERS, LC_ALL: 'C.UTF-8', ...options.env },
    stdio: [options.sharesTerminal ? 'inherit' : 'pipe', 'pipe', 'pipe', options.fd ?? 'ignore'],
    signal: options.signal,
    // A detached program does not get the terminal's Ctrl+C, which would stop a resizer halfway.
    detached: !options.sharesTerminal,
  });
  // A program need not read its input.
  child.stdin?.on('error', () => {}).end(options.input);
  return child;
}

/** Runs a system program and returns its result, even a failure. Throws 'program-missing', or the signal's reason. */
export async function tryProgram(name: ProgramName, args: string[], options?: ProgramOptions): Promise<ProgramResult> {
  const result = await resultOf(startProgram(name, args, options));
  options?.signal?.throwIfAborted();
  return result;
}

/** Runs a system program and returns its standard output. Throws 'program-missing' or 'program-failed'. */
export async function runProgram(name: ProgramName, args: string[], options?: ProgramOptions): Promise<string> {
  const { status, output, stdout } = await tryProgram(name, args, options);
  if (status !== 0) throw new CofferError('program-failed', { program: name, output: output.slice(-2000) });
  return stdout;
}
