// Bringing the boot files back in step with the record: only what is wrong, or all of them.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { release } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CofferError } from '../../base/errors';
import { isMountPoint, mountTable, readKernelFile } from '../../os/kernel';
import { runProgram, tryProgram } from '../../os/programs';
import { isNamed } from '../description';
import { distribution } from '../distribution';
import { replaceFile } from '../files';
import { finishChange, installGrub, installLoader, nameByUuid, storeRecord, updateMenu } from '../loader';
import { isRootEncrypted, readSystemRecord, UNFINISHED_FILE, type SystemRecord } from '../record';
import { fstabWithBoot, mountBoot } from '../room';
import { listBlocks, readFstab } from '../survey';
import { ESP } from '../uses';
import { hasFallbackEntry, keepAsFallback, MENU_ENDING, writeMenuScript } from './fallback-entry';
import { fingerprintsIn, ownLoaderFolders, type Fingerprints } from './fingerprints';
import { buildImages, imagePath, inspectImage, installedKernels, orphanedKernels } from './images';
import { restoreKernels, saveKernels } from './spare-kernels';

/** What system.unfinished holds while everything is being rebuilt. */
const REPAIR_MARK = 'repair';
const REMOVABLE_FOLDER = join(ESP, 'EFI/BOOT');

/**
 * Whether EFI/BOOT holds an older GRUB or shim than the distribution's own folder, which is the only one that upgrades
 * renew. `files` are those of the folders that lead to this system.
 */
export function isRemovableLoaderStale(files: Fingerprints): boolean {
  const paths = Object.keys(files).filter((path) => /^(bootx64|shimx64|grubx64)\.efi$/i.test(basename(path)));
  const isRemovable = (path: string): boolean => dirname(path).toUpperCase() === REMOVABLE_FOLDER.toUpperCase();
  const present = paths.filter((path) => !isRemovable(path)).map((path) => files[path]);
  return present.length > 0 && paths.filter(isRemovable).some((path) => !present.includes(files[path]));
}

/**
 * Returns the record with the /boot and the EFI system partition that are mounted now, and stores it if the owner has
 * replaced either. Throws as `listBlocks` and `storeRecord` do.
 */
export async function followMovedPartitions(record: SystemRecord): Promise<SystemRecord> {
  const blocks = await listBlocks();
  const mountedAt = (path: string): SystemRecord['boot'] | undefined => {
    const source = mountTable().findLast(({ point }) => point === path)?.source;
    const block = blocks.find((each) => source && isNamed(each, source));
    return block?.id && block.uuid ? { id: block.id, uuid: block.uuid } : undefined;
  };
  const boot = mountedAt('/boot') ?? record.boot;
  const esp = record.esp && (mountedAt(ESP) ?? record.esp);
  if (isDeepStrictEqual([boot, esp], [record.boot, record.esp])) return record;
  storeRecord({ ...record, boot, esp });
  return readSystemRecord()!;
}

/** Formats /boot if it has lost its filesystem, but only if the owner has asked for a repair. */
async function bringBackBoot(record: SystemRecord, mayFormat: boolean): Promise<void> {
  const { boot } = record;
  const fstab = readFileSync('/etc/fstab', 'utf8');
  if (fstabWithBoot(fstab, boot.uuid) !== fstab) replaceFile('/etc/fstab', fstabWithBoot(fstab, boot.uuid));
  if (isMountPoint('/boot')) return;
  const block = (await listBlocks()).find(({ id }) => id === boot.id);
  if (!block) throw new CofferError('system-changed', { path: '/boot' });
  if (!block.filesystem) {
    if (!mayFormat) throw new CofferError('system-needs-repair');
    const named = (await readFstab()).find(({ target }) => target === '/boot')?.type ?? '';
    const type = /^ext[23]$/.test(named) ? named : 'ext4';
    await runProgram('mke2fs', ['-q', '-F', '-t', type, '-U', boot.uuid, block.path]);
    await runProgram('udevadm', ['settle']);
  }
  await mountBoot(block.path);
}

/**
 * Removes each kernel that has lost its modules, since GRUB would go on starting it. Another kernel must be able to
 * start the system. Returns whether there was one, and GRUB's menu is then out of date.
 */
async function removeOrphanedKernels(): Promise<boolean> {
  const orphans = await orphanedKernels();
  if (orphans.length === 0) return false;
  replaceFile(UNFINISHED_FILE, REPAIR_MARK);
  for (const version of orphans) {
    rmSync(join('/boot', distribution.kernelPrefix + version));
    rmSync(imagePath(version));
  }
  return true;
}

/**
 * Rebuilds /boot, the settings, every initramfs and the loader. If it is cut off, `mendBootFiles` begins it again.
 * Throws 'system-changed' if /boot's partition is gone, and as `buildImages` and `installLoader` do.
 */
export async function rebuildBootFiles(record: SystemRecord, mayFormat: boolean): Promise<void> {
  replaceFile(UNFINISHED_FILE, REPAIR_MARK);
  await bringBackBoot(record, mayFormat);
  await nameByUuid(record);
  restoreKernels();
  if (installedKernels().length === 0) {
    throw new CofferError('program-missing', { program: '/boot/vmlinuz', package: 'linux-image-amd64' });
  }
  await buildImages(installedKernels());
  await removeOrphanedKernels();
  mkdirSync('/boot/grub', { recursive: true });
  await installLoader(record);
  saveKernels();
  await finishChange();
}

/** An image from before release 0.4 works, although it lacks what the check looks for. It is kept before it is replaced. */
async function keepEarlierImage(record: SystemRecord): Promise<void> {
  if (hasFallbackEntry() || !isRootEncrypted()) return;
  const missing = await inspectImage(release());
  const isEarlier = missing.length > 0 && missing.every((part) => part === 'keymap' || part === 'system.json');
  if (isEarlier) keepAsFallback(record);
}

/**
 * Checks the settings, every initramfs, GRUB's menu and the loader, and rebuilds those that would not start the system.
 * Throws 'system-needs-repair' if /boot has lost its filesystem, and as `rebuildBootFiles` does.
 */
export async function mendBootFiles(record: SystemRecord): Promise<void> {
  // Without Coffer's settings for GRUB, the system's files are those of a snapshot from before the set-up.
  if (!existsSync(distribution.grubSettingsFile) || readKernelFile(UNFINISHED_FILE) === REPAIR_MARK) {
    await rebuildBootFiles(record, false);
    return;
  }
  await bringBackBoot(record, false);
  // A Rescue Disk starts the system without it, and it may be damaged.
  if (record.esp && !isMountPoint(ESP)) await tryProgram('mount', [ESP]);
  if (installedKernels().length === 0) throw new CofferError('system-needs-repair');

  const incomplete: string[] = [];
  for (const version of installedKernels()) {
    if ((await inspectImage(version)).length > 0) incomplete.push(version);
  }
  if (incomplete.length > 0) await keepEarlierImage(record);
  await buildImages(incomplete);
  const hasLostKernel = await removeOrphanedKernels();

  writeMenuScript();
  const menu = readKernelFile('/boot/grub/grub.cfg');
  const isMenuWhole = menu.includes(MENU_ENDING.trim()) && menu.includes(`root=UUID=${record.rootUuid}`);
  if (!isMenuWhole || incomplete.length > 0 || hasLostKernel) await updateMenu();
  if (isRemovableLoaderStale(await fingerprintsIn(ownLoaderFolders(record)))) await installGrub('--removable');
  saveKernels();
  await finishChange();
}
