// An entry in GRUB's menu with copies of the kernel and the initramfs that last opened the system.
import { existsSync, mkdirSync, rmSync, statfsSync, statSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import { distribution } from '../distribution';
import { copyWithTime, isSameCopy, replaceFile } from '../files';
import { textIfPresent, type SystemRecord } from '../record';
import { kernelOptions } from '../survey';

/** On the kernel's command line when this entry has started the system. */
export const FALLBACK_OPTION = 'coffer.fallback';
const FOLDER = '/boot/coffer';
const ENTRY_FILE = '/boot/grub/coffer-entry.cfg';
const DEFAULT_FILE = '/boot/grub/coffer-default.cfg';
/** Room for the copies, for one more kernel, and for an image that is being rebuilt. */
const COPIES_THAT_MUST_FIT = 3;

/**
 * The end of GRUB's menu. Ubuntu's entries call `recordfail`, which writes to /boot and counts on the started system to
 * undo that. A hidden system cannot, so on every encrypted system the function is replaced by one that writes nothing.
 */
export const MENU_ENDING = `function recordfail {
  set recordfail=1
}
if [ -f $prefix/coffer-entry.cfg ]; then
  source $prefix/coffer-entry.cfg
  if [ -f $prefix/coffer-default.cfg ]; then
    source $prefix/coffer-default.cfg
  fi
fi
`;

/** Quotes kernel options so that GRUB passes each on as it is. */
export const quotedForGrub = (words: string[]): string =>
  words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');

/** Returns the menu entry. `words` are the running kernel's options. */
export function fallbackEntry(words: string[], bootUuid: string): string {
  const options = quotedForGrub([...words.filter((word) => !word.startsWith('BOOT_IMAGE=')), FALLBACK_OPTION]);
  return `menuentry 'The last start that worked (Coffer)' --id coffer-fallback {
  insmod all_video
  search --no-floppy --fs-uuid --set=root ${quotedForGrub([bootUuid])}
  linux /coffer/vmlinuz ${options}
  initrd /coffer/initrd.img
}
`;
}

/** Has every later menu end with `MENU_ENDING`. It does not rebuild the menu. Throws the system's error. */
export function writeMenuScript(): void {
  const script = `#!/bin/sh\n# Coffer encrypts this system, and wrote this file.\ncat <<'END'\n${MENU_ENDING}END\n`;
  if (textIfPresent(distribution.grubMenuScript) !== script) replaceFile(distribution.grubMenuScript, script, 0o755);
}

/** Whether there is an entry. */
export const hasFallbackEntry = (): boolean => existsSync(ENTRY_FILE);

/** Removes the entry and its files. Throws the system's error. */
export function removeFallbackEntry(): void {
  for (const path of [ENTRY_FILE, DEFAULT_FILE, FOLDER]) rmSync(path, { recursive: true, force: true });
}

/** Makes the entry GRUB's default, or no longer so. Without an entry it does nothing. Throws the system's error. */
export function preferFallbackEntry(isPreferred: boolean): void {
  if (isPreferred && hasFallbackEntry()) replaceFile(DEFAULT_FILE, 'set default=coffer-fallback\n');
  else if (existsSync(DEFAULT_FILE)) rmSync(DEFAULT_FILE);
}

/**
 * Makes the entry from the running kernel and its initramfs in /boot. A /boot that is short of room gets no entry, so
 * that the copies never make an upgrade fail. Throws the system's error.
 */
export function keepAsFallback({ boot }: SystemRecord): void {
  const files = [
    [join('/boot', distribution.kernelPrefix + release()), join(FOLDER, 'vmlinuz')],
    [join('/boot', distribution.initramfsName(release())), join(FOLDER, 'initrd.img')],
  ];
  if (!files.every(([from]) => existsSync(from))) return;
  const entry = fallbackEntry(kernelOptions(), boot.uuid);
  if (textIfPresent(ENTRY_FILE) === entry && files.every(([from, to]) => isSameCopy(from, to))) return;

  removeFallbackEntry();
  const { bavail, bsize } = statfsSync('/boot');
  const bytes = files.reduce((sum, [from]) => sum + statSync(from).size, 0);
  if (bavail * bsize < COPIES_THAT_MUST_FIT * bytes) return;
  mkdirSync(FOLDER);
  for (const [from, to] of files) copyWithTime(from, to);
  replaceFile(ENTRY_FILE, entry);
}
