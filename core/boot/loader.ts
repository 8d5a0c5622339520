// Keeping GRUB, the initramfs images and the names in fstab in step with the record. Every step can be run again.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isMountPoint } from '../os/kernel';
import { runProgram } from '../os/programs';
import { distribution } from './distribution';
import { replaceFile } from './files';
import { RECORD_FILE, UNFINISHED_FILE, writeRecord, type SystemRecord } from './record';
import { listBlocks } from './survey';
import { ESP } from './uses';

/** Returns the text of fstab, or of a file with RESUME=, with each device name in `renamed` replaced by its UUID. */
export const withUuids = (text: string, renamed: Record<string, string>): string =>
  text.replace(/^([ \t]*(?:RESUME=)?)(\S+)/gm, (whole, lead: string, name: string) =>
    Object.hasOwn(renamed, name) ? `${lead}UUID=${renamed[name]}` : whole,
  );

/**
 * Makes fstab, the resume setting and GRUB's settings name root and swap by their filesystems' UUIDs, which lead to
 * them both before and after the encryption. It does not rebuild GRUB's menu. Throws the system's error.
 */
export async function nameByUuid({ renamed, rootUuid, swaps }: SystemRecord): Promise<void> {
  const { resumeSettingsFile, grubSettingsFile } = distribution;
  for (const path of ['/etc/fstab', resumeSettingsFile].filter(existsSync)) {
    replaceFile(path, withUuids(readFileSync(path, 'utf8'), renamed));
  }
  // Left to itself, initramfs-tools names a logical volume by its device.
  const [largest] = swaps.toSorted((one, other) => other.bytes - one.bytes);
  if (largest?.id.startsWith('LVM-') && !existsSync(resumeSettingsFile)) {
    replaceFile(resumeSettingsFile, `RESUME=UUID=${largest.uuid}\n`);
  }
  mkdirSync(dirname(grubSettingsFile), { recursive: true });
  replaceFile(
    grubSettingsFile,
    `# Coffer encrypts this system: only its UUID leads to root, and GRUB can read no picture there.
GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX root=UUID=${rootUuid}"
GRUB_BACKGROUND="$GRUB_BACKGROUND"\n`,
  );
}

/** Rebuilds GRUB's menu, and flushes it to disk. Throws 'program-missing' or 'program-failed'. */
export async function updateMenu(): Promise<void> {
  await runProgram(distribution.grubPrograms.updateMenu, []);
  await runProgram('sync', []);
}

/**
 * Removes Coffer's settings for GRUB, and rebuilds the menu without them. Throws 'program-missing' or 'program-failed'.
 */
export async function restoreMenu(): Promise<void> {
  rmSync(distribution.grubSettingsFile, { force: true });
  await updateMenu();
}

async function installGrub(...args: string[]): Promise<void> {
  await runProgram(distribution.grubPrograms.install, args);
  await runProgram('sync', []);
}

/**
 * Rebuilds GRUB's menu and installs GRUB: on /boot's disk under BIOS, and otherwise in the EFI system partition, which
 * is formatted first if it has lost its filesystem. Throws 'program-missing' or 'program-failed'.
 */
export async function installLoader({ esp, boot }: SystemRecord): Promise<void> {
  // The menu comes first, since one that was copied from the old /boot does not fit the new.
  await updateMenu();
  const blocks = await listBlocks();
  if (!esp) {
    await installGrub(blocks.find(({ id }) => id === boot.id)!.parent);
    return;
  }
  if (!isMountPoint(ESP)) {
    const { path, filesystem } = blocks.find(({ id }) => id === esp.id)!;
    if (!filesystem) await runProgram('mkfs.fat', ['-F', '32', '-i', esp.uuid.replace('-', ''), path]);
    await runProgram('mount', ['-t', 'vfat', '-o', 'umask=0077', path, ESP]);
  }
  // Firmware that forgets its boot entries starts from EFI/BOOT. That folder may be another system's, so it is taken
  // only if it is free or already GRUB's.
  const fallback = join(ESP, 'EFI/BOOT');
  const takesFallback = !existsSync(fallback) || existsSync(join(fallback, 'grub.cfg'));
  await installGrub();
  if (takesFallback) await installGrub('--removable');
}

/**
 * Stores the record, or removes it if it is undefined, and marks the initramfs as out of date until `rebuildImages` has
 * run. Work that is cut off in between is taken up again at the next start. Throws the system's error.
 */
export function storeRecord(record: SystemRecord | undefined): void {
  mkdirSync(dirname(RECORD_FILE), { recursive: true });
  replaceFile(UNFINISHED_FILE, '');
  if (record) writeRecord(record);
  else rmSync(RECORD_FILE, { force: true });
}

/**
 * Rebuilds the initramfs of every installed kernel with the present record, and clears the mark that `storeRecord` set.
 * Throws 'program-missing' or 'program-failed'.
 */
export async function rebuildImages(): Promise<void> {
  await distribution.rebuildInitramfs();
  await runProgram('sync', []);
  rmSync(UNFINISHED_FILE, { force: true });
}
