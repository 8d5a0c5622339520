// Keeping GRUB, the initramfs images and the names in fstab in step with the record. Every step can be run again.
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isMountPoint } from '../os/kernel';
import { runProgram } from '../os/programs';
import { distribution } from './distribution';
import { replaceFile } from './files';
import { isRootEncrypted, readSystemRecord, RECORD_FILE, RUNNING_RECORD, UNFINISHED_FILE } from './record';
import { nextRevision, writeRecord, writeRunningRecord, type SystemRecord } from './record';
import { listBlocks } from './survey';
import { removeFallbackEntry, writeMenuScript } from './upkeep/fallback-entry';
import { recordFingerprints } from './upkeep/fingerprints';
import { buildImages, installedKernels } from './upkeep/images';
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
  writeMenuScript();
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
  rmSync(distribution.grubMenuScript, { force: true });
  removeFallbackEntry();
  await updateMenu();
}

/** Runs grub-install, and flushes what it wrote. Throws 'program-missing' or 'program-failed'. */
export async function installGrub(...args: string[]): Promise<void> {
  await runProgram(distribution.grubPrograms.install, args);
  await runProgram('sync', []);
}

/**
 * Rebuilds GRUB's menu and installs GRUB. Under BIOS that is on /boot's disk, and on each disk that GRUB's upgrades
 * write to. Otherwise it is in the EFI system partition, which is formatted first if it has lost its filesystem.
 * Throws 'program-missing' or 'program-failed'.
 */
export async function installLoader({ esp, boot }: SystemRecord): Promise<void> {
  // The menu comes first, since one that was copied from the old /boot does not fit the new.
  await updateMenu();
  const blocks = await listBlocks();
  if (!esp) {
    const chosen = (await distribution.grubBiosDisks()).filter(existsSync).map((path) => realpathSync(path));
    for (const disk of new Set([blocks.find(({ id }) => id === boot.id)!.parent, ...chosen])) await installGrub(disk);
    return;
  }
  if (!isMountPoint(ESP)) {
    const { path, filesystem } = blocks.find(({ id }) => id === esp.id)!;
    if (!filesystem) await runProgram('mkfs.fat', ['-F', '32', '-i', esp.uuid.replace('-', ''), path]);
    mkdirSync(ESP, { recursive: true });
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
  if (!existsSync(UNFINISHED_FILE)) replaceFile(UNFINISHED_FILE, '');
  if (!record) {
    for (const path of [RUNNING_RECORD, RECORD_FILE]) rmSync(path, { force: true });
    return;
  }
  const revised = { ...record, revision: nextRevision(readSystemRecord()) };
  writeRecord(revised);
  if (isRootEncrypted()) writeRunningRecord(revised);
}

/** Notes what the boot files now hold, and clears the mark that `storeRecord` set. Throws the system's error. */
export async function finishChange(): Promise<void> {
  await recordFingerprints();
  rmSync(UNFINISHED_FILE, { force: true });
}

/**
 * Rebuilds and checks the initramfs of every installed kernel with the present record, and clears the mark that
 * `storeRecord` set. Throws as `buildImages` does.
 */
export async function rebuildImages(): Promise<void> {
  await buildImages(installedKernels());
  await finishChange();
}
