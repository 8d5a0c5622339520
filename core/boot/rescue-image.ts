// An image for a CD or a stick: the distribution's loader and kernel, this system's initramfs, its record and its headers.
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { HEADER_BYTES } from '../format/layout';
import { requireProgram, runProgram } from '../os/programs';
import { cpioParts } from './cpio';
import { distribution } from './distribution';
import { readPartition } from './partitions';
import { RECORD_FILE, RESCUE_HEADERS, RESCUE_JOBS, type RescueJob, type SystemRecord } from './record';
import { RESCUE_TABLE, saveSystemTable } from './saved-table';
import { SAVED_HEADERS } from './set-up';
import { kernelOptions } from './survey';
import { quotedForGrub } from './upkeep/fallback-entry';

const TITLES: Record<RescueJob, string> = {
  start: 'Start the system, or resume a conversion',
  loader: 'Repair the boot loader, /boot and the partition table',
  headers: 'Restore the volume headers',
  decrypt: 'Decrypt the system permanently',
};
const HOT_KEYS: Record<RescueJob, string> = { start: 's', loader: 'l', headers: 'h', decrypt: 'd' };

const LEFT_OUT = /^(BOOT_IMAGE=|root=|coffer\.|noresume$|quiet$|splash$)/;

/** Returns the Rescue Disk's grub.cfg, with an entry for each job. `words` are the running kernel's options. */
export function rescueMenu(words: string[], rootUuid: string): string {
  // A hibernation image must not be resumed over what is done here, and dracut must not wait for a device that is lost.
  const own = [`root=UUID=${rootUuid}`, 'noresume', 'rd.hostonly=0'];
  const options = quotedForGrub([...words.filter((word) => !LEFT_OUT.test(word)), ...own]);
  const entry = (job: RescueJob): string =>
    `menuentry --hotkey=${HOT_KEYS[job]} '${TITLES[job]}' {\n  linux /vmlinuz ${options} coffer.rescue=${job}\n  initrd /initrd.img /headers.cpio\n}\n`;
  return RESCUE_JOBS.map(entry).join('');
}

async function presentHeaders({ volumes }: SystemRecord): Promise<Buffer> {
  if (existsSync(SAVED_HEADERS)) return readFileSync(SAVED_HEADERS);
  return Buffer.concat(
    await Promise.all(volumes.map((each) => readPartition(each, (host) => host.read(HEADER_BYTES, 0)))),
  );
}

/** Throws 'program-missing', with the package to install, unless all that `buildImage` needs is installed. */
export function requireImageTools(isUefi: boolean): void {
  for (const program of isUefi ? (['xorriso', 'mcopy', 'mkfs.fat'] as const) : (['xorriso'] as const)) {
    requireProgram(program);
  }
  const needed = isUefi ? Object.values(distribution.signedLoaders) : [distribution.grubBiosModules];
  const missing = needed.find(({ path }) => !existsSync(path));
  if (missing) throw new CofferError('program-missing', { program: missing.path, package: missing.package });
}

async function assemble(tree: string, record: SystemRecord): Promise<void> {
  for (const folder of ['.disk', 'boot/grub']) mkdirSync(join(tree, folder), { recursive: true });
  const put = (name: string, contents: string | Buffer): void => writeFileSync(join(tree, name), contents);
  put('.disk/info', 'Coffer Rescue Disk\n');
  put('boot/grub/grub.cfg', rescueMenu(kernelOptions(), record.rootUuid));
  put('partitions.txt', await runProgram('lsblk', ['--bytes', '--output=NAME,START,SIZE,PARTTYPE,PARTUUID,UUID']));
  copyFileSync(join('/boot', distribution.kernelPrefix + release()), join(tree, 'vmlinuz'));
  copyFileSync(join('/boot', distribution.initramfsName(release())), join(tree, 'initrd.img'));
  // The system may have been given another PIM by the time this disk is needed.
  const own = { ...record, intent: 'encrypt', asksPim: true, storedPim: undefined, waiting: undefined };
  const files = {
    [RESCUE_HEADERS]: await presentHeaders(record),
    [RESCUE_TABLE]: Buffer.from(JSON.stringify(await saveSystemTable(record))),
    [RECORD_FILE]: Buffer.from(JSON.stringify(own)),
  };
  put('headers.cpio', Buffer.concat(cpioParts(files)));
}

/**
 * Builds a Rescue Disk's ISO image in the empty `folder`, and returns its path. Throws 'program-missing' or
 * 'program-failed'.
 */
export async function buildImage(folder: string, record: SystemRecord, { signal }: Operation): Promise<string> {
  const [tree, image, efi] = ['tree', 'image', 'tree/efi.img'].map((name) => join(folder, name));
  await assemble(tree, record);
  const naming = ['-o', image, tree, '-volid', 'COFFER_RESCUE'];
  if (!record.esp) {
    const lean = ['--locales=', '--themes=', '--fonts='];
    await runProgram(
      distribution.grubPrograms.makeRescueImage,
      [`--directory=${distribution.grubBiosModules.path}`, ...lean, ...naming],
      { signal },
    );
    return image;
  }
  await runProgram('mkfs.fat', ['-C', efi, '8192']);
  await runProgram('mmd', ['-i', efi, '::EFI', '::EFI/BOOT']);
  for (const [name, { path }] of Object.entries(distribution.signedLoaders)) {
    await runProgram('mcopy', ['-i', efi, path, `::EFI/BOOT/${name}`]);
  }
  const hybrid = ['-e', 'efi.img', '-no-emul-boot', '-append_partition', '2', '0xef', efi];
  await runProgram('xorriso', ['-as', 'mkisofs', '-quiet', '-r', ...hybrid, ...naming], { signal });
  return image;
}
