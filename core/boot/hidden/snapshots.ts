// Keeping a hidden system able to start after a snapshot from before the clone has made it the original again.
import { existsSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { distribution } from '../distribution';
import { copyWithTime } from '../files';
import { RECORD_FILE, RUN_FOLDER } from '../record';
import { buildImages, installedKernels } from '../upkeep/images';
import { MACHINE_ID_FILES } from './personalize';
import { NOTE_FILE } from './state';

/** In memory, where restoring a snapshot does not reach. */
const COPIES = join(RUN_FOLDER, 'hidden-files');
const SETTINGS_FILES = [RECORD_FILE, '/etc/fstab', distribution.resumeSettingsFile, ...MACHINE_ID_FILES];

function copyIfPresent(from: string, to: string): void {
  if (!lstatSync(from, { throwIfNoEntry: false })?.isFile()) return;
  mkdirSync(dirname(to), { recursive: true });
  copyWithTime(from, to);
}

/** Copies the files in which the running hidden system differs from its original. Throws the system's error. */
export function keepOwnFiles(): void {
  for (const path of [...SETTINGS_FILES, NOTE_FILE]) copyIfPresent(path, join(COPIES, path));
}

/**
 * Puts those files back and rebuilds every initramfs if the note is gone, and otherwise copies them again. Throws as
 * `buildImages` does.
 */
export async function mendHiddenSystem(): Promise<void> {
  if (existsSync(NOTE_FILE)) {
    keepOwnFiles();
    return;
  }
  for (const path of SETTINGS_FILES) copyIfPresent(join(COPIES, path), path);
  // With GRUB's folder, installing a kernel would try to write the loader.
  rmSync('/boot/grub', { recursive: true, force: true });
  await buildImages(installedKernels());
  // The note comes last, so that work which has failed is begun again.
  copyIfPresent(join(COPIES, NOTE_FILE), NOTE_FILE);
}
