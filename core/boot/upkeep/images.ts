// Building the initramfs images, and checking that each one can open the system.
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CofferError } from '../../base/errors';
import { readKernelFile } from '../../os/kernel';
import { resultOf, runProgram, startProgram } from '../../os/programs';
import { distribution } from '../distribution';
import { DAMAGE_FILE, readSystemRecord, RECORD_FILE, RUN_FOLDER } from '../record';
import { preferFallbackEntry } from './fallback-entry';

/** What an initramfs has to hold beyond the boot stage itself. */
export interface ImageNeeds {
  /** The SHA-256 of system.json. The initramfs hooks name an empty file after it, so that a listing shows it. */
  recordDigest: string;
  keymap: boolean;
  lvm: boolean;
  /** False for a kernel that has dm-crypt built in. */
  cryptModule: boolean;
}

/** Holds a file for each image that has passed since the system started, so that it is not unpacked again. */
const PASSED_FOLDER = join(RUN_FOLDER, 'checked-images');
const BOOT_STAGE = 'coffer/resources/app/dist/boot.cjs';

/** Names what is missing from the initramfs with this `listing`, which has a path at the end of each line. */
export function missingParts(listing: string, needs: ImageNeeds): string[] {
  const parts: [name: string, path: string, isNeeded: boolean][] = [
    ['node', 'coffer/resources/app/node', true],
    ['boot.cjs', 'coffer/resources/app/dist/boot\\.cjs', true],
    ['coffer.node', 'coffer/resources/app/dist/native/coffer\\.node', true],
    ['boot-stage', 'scripts/local-top/coffer|lib/coffer/boot-stage', true],
    ['dmsetup', 'bin/dmsetup', true],
    ['dm-crypt', 'dm-crypt\\.ko(\\.\\w+)?', needs.cryptModule],
    ['lvm', 'bin/lvm', needs.lvm],
    ['keymap', 'etc/coffer/keymap', needs.keymap],
    ['system.json', `etc/coffer/record-${needs.recordDigest}`, true],
  ];
  return parts
    .filter(([, path, isNeeded]) => isNeeded && !new RegExp(`(${path})( -> .*)?$`, 'm').test(listing))
    .map(([name]) => name);
}

/** Returns the path of that kernel's initramfs. */
export const imagePath = (version: string): string => join('/boot', distribution.initramfsName(version));

/** Whether the modules of the kernel with this version are installed. */
export const hasModules = (version: string): boolean => existsSync(join('/lib/modules', version, 'kernel'));

const kernelsInBoot = (): string[] =>
  readdirSync('/boot')
    .filter((name) => name.startsWith(distribution.kernelPrefix))
    .map((name) => name.slice(distribution.kernelPrefix.length));

/** Lists the versions of the kernels in /boot that have their modules. Throws the system's error. */
export const installedKernels = (): string[] => kernelsInBoot().filter(hasModules);

/** An image that cannot be unpacked to its end counts as empty. */
async function listImage(path: string): Promise<string> {
  const lister = startProgram(distribution.initramfsLister(), [path]);
  const result = resultOf(lister);
  // A result keeps only the end of a long output.
  let listing = '';
  lister.stdout!.on('data', (text: string) => {
    listing += text;
  });
  return (await result).status === 0 ? listing : '';
}

/**
 * Lists the kernels in /boot whose modules a restored snapshot of root has taken away. Only one whose initramfs holds
 * the boot stage is known to be this system's. Throws 'program-missing'.
 */
export async function orphanedKernels(): Promise<string[]> {
  const orphans: string[] = [];
  for (const version of kernelsInBoot().filter((each) => !hasModules(each))) {
    if ((await listImage(imagePath(version))).includes(BOOT_STAGE)) orphans.push(version);
  }
  return orphans;
}

function needsOf(version: string): ImageNeeds {
  return {
    recordDigest: hash('sha256', readFileSync(RECORD_FILE)),
    keymap: distribution.consoleKeymap() !== '',
    lvm: readSystemRecord()!.volumes.some(({ id }) => id.startsWith('LVM-')),
    cryptModule: !readKernelFile(join('/lib/modules', version, 'modules.builtin')).includes('/dm-crypt.ko'),
  };
}

/** Names what that kernel's initramfs lacks. system.json has to exist. Throws 'program-missing'. */
export async function inspectImage(version: string): Promise<string[]> {
  const needs = needsOf(version);
  const status = statSync(imagePath(version), { throwIfNoEntry: false });
  if (!status) return missingParts('', needs);
  const identity = JSON.stringify([status.ino, status.size, status.ctimeMs, needs]);
  const passed = join(PASSED_FOLDER, version);
  if (readKernelFile(passed) === identity) return [];
  const missing = missingParts(await listImage(imagePath(version)), needs);
  if (missing.length === 0) {
    mkdirSync(PASSED_FOLDER, { recursive: true });
    writeFileSync(passed, identity);
  }
  return missing;
}

/**
 * Notes whether the boot files can start the system. While they cannot, the status says so, and GRUB starts the last
 * entry that worked. Throws the system's error.
 */
export function markDamaged(isDamaged: boolean): void {
  mkdirSync(RUN_FOLDER, { recursive: true });
  if (isDamaged) writeFileSync(DAMAGE_FILE, '');
  else rmSync(DAMAGE_FILE, { force: true });
  preferFallbackEntry(isDamaged);
}

/** Throws 'system-image-incomplete', and marks the boot files as damaged, unless that initramfs can open the system. */
export async function requireWholeImage(version: string): Promise<void> {
  const missing = await inspectImage(version);
  if (missing.length === 0) return;
  markDamaged(true);
  throw new CofferError('system-image-incomplete', { path: imagePath(version), what: missing.join(', ') });
}

/**
 * Builds the initramfs of each of these kernels, and checks it if the system has a record. Throws 'program-missing',
 * 'program-failed' or 'system-image-incomplete'.
 */
export async function buildImages(versions: string[]): Promise<void> {
  for (const version of versions) {
    await distribution.buildInitramfs(version);
    await runProgram('sync', []);
    if (existsSync(RECORD_FILE)) await requireWholeImage(version);
  }
  markDamaged(false);
}
