// Keeping GRUB, the initramfs images and the names in fstab in step with the record. Every step can be run again.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isMountPoint } from '../os/kernel';
import { runProgram } from '../os/programs';
import { replaceFile } from './files';
import { RECORD_FILE, UNFINISHED_FILE, type SystemRecord } from './record';
import { initramfsName, listBlocks } from './survey';
import { ESP } from './uses';

const GRUB_SETTINGS = '/etc/default/grub.d/zz-coffer.cfg';
export const RESUME_SETTINGS = '/etc/initramfs-tools/conf.d/resume';

/** In fstab, and in initramfs-tools' RESUME=. */
export const withUuids = (text: string, renamed: Record<string, string>): string =>
  text.replace(/^([ \t]*(?:RESUME=)?)(\S+)/gm, (whole, lead: string, name: string) =>
    Object.hasOwn(renamed, name) ? `${lead}UUID=${renamed[name]}` : whole,
  );

/** These names are as good before the encryption as after it. */
export async function nameByUuid({ renamed, rootUuid, swaps }: SystemRecord): Promise<void> {
  for (const path of ['/etc/fstab', RESUME_SETTINGS].filter(existsSync))
    replaceFile(path, withUuids(readFileSync(path, 'utf8'), renamed));
  // Left to itself, initramfs-tools names a logical volume by its device.
  const [largest] = swaps.toSorted((one, other) => other.bytes - one.bytes);
  if (largest?.id.startsWith('LVM-') && !existsSync(RESUME_SETTINGS))
    replaceFile(RESUME_SETTINGS, `RESUME=UUID=${largest.uuid}\n`);
  mkdirSync(dirname(GRUB_SETTINGS), { recursive: true });
  replaceFile(
    GRUB_SETTINGS,
    `# Coffer encrypts this system: only its UUID leads to root, and GRUB can read no picture there.
GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX root=UUID=${rootUuid}"
GRUB_BACKGROUND="$GRUB_BACKGROUND"\n`,
  );
}

export async function updateMenu(): Promise<void> {
  await runProgram('update-grub', []);
  await runProgram('sync', []);
}

export async function restoreMenu(): Promise<void> {
  rmSync(GRUB_SETTINGS, { force: true });
  await updateMenu();
}

/** The menu comes first, since one that was copied from the old /boot does not fit the new. */
export async function installLoader({ esp, boot }: SystemRecord): Promise<void> {
  await updateMenu();
  const blocks = await listBlocks();
  const install = (...args: string[]): Promise<string> =>
    runProgram('grub-install', args).then(() => runProgram('sync', []));
  if (!esp) return void (await install(blocks.find(({ id }) => id === boot.id)!.parent));
  if (!isMountPoint(ESP)) {
    const { path, filesystem } = blocks.find(({ id }) => id === esp.id)!;
    if (!filesystem) await runProgram('mkfs.fat', ['-F', '32', '-i', esp.uuid.replace('-', ''), path]);
    await runProgram('mount', ['-t', 'vfat', '-o', 'umask=0077', path, ESP]);
  }
  // Some firmware forgets its boot entries. That place may be another system's, so it is taken only if it is free or ours.
  const fallback = join(ESP, 'EFI/BOOT');
  const takesFallback = !existsSync(fallback) || existsSync(join(fallback, 'grub.cfg'));
  await install();
  if (takesFallback) await install('--removable');
}

/** Work that is cut off from here on is taken up again at the next start. */
export function storeRecord(record: SystemRecord | undefined): void {
  mkdirSync(dirname(RECORD_FILE), { recursive: true });
  replaceFile(UNFINISHED_FILE, '');
  if (record) replaceFile(RECORD_FILE, `${JSON.stringify(record, undefined, 2)}\n`);
  else rmSync(RECORD_FILE, { force: true });
}

/** Every installed kernel's, since any of them may be chosen. */
export async function rebuildImages(): Promise<void> {
  if (initramfsName() === 'dracut') await runProgram('dracut', ['--force', '--regenerate-all']);
  else await runProgram('update-initramfs', ['-u', '-k', 'all']);
  await runProgram('sync', []);
  rmSync(UNFINISHED_FILE, { force: true });
}
