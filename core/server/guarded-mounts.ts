// Mounts that are made by the guard, the root process that sets up one volume's devices and mounts.
import { closeSync, openSync } from 'node:fs';
import { hasCode } from '../base/errors';
import type { HelperReply, Words } from '../base/operation';
import { Attachment } from './attachment';
import { blockSizeOf, nameOfOption, optionsThatSuit, OWNER_OPTIONS, usesKernelNtfs } from './mount-options';

/** Every mount of a device behaves as these ask. */
const FUSE_OPTIONS = ['allow_other', 'default_permissions'];

/** Has the guard mount with `driver`, and records the folder. Throws the guard's refusal, such as 'mount-failed'. */
export async function mountThroughGuard(
  attachment: Attachment,
  driver: string,
  options: string[],
): Promise<HelperReply> {
  const { options: wanted, searchPath, owner } = attachment.spec;
  const drive = wanted.directory ? '' : attachment.spec.drive;
  const fds = wanted.directory ? [openSync(wanted.directory, 'r')] : [];
  try {
    const reply = await attachment
      .guard()
      .call(['mount', driver, options.join(','), drive, searchPath, owner.uid, owner.gid], fds);
    attachment.note({ drive, directory: reply.words[0] });
    return reply;
  } finally {
    fds.forEach((fd) => closeSync(fd));
  }
}

/**
 * Has the guard mount the attached device, unless only a device is wanted. Throws 'mount-failed' or another refusal.
 */
export async function mountWithKernel(attachment: Attachment): Promise<void> {
  const { filesystem } = attachment;
  if (!filesystem) return;
  const keepsOwners = /^(ext[234]|btrfs|xfs|f2fs|jfs|nilfs2|bcachefs|reiserfs|minix|squashfs|erofs)$/.test(filesystem);
  const hasModes = /^(udf|iso9660|f2fs)$/.test(filesystem);
  const options = optionsThatSuit(attachment, (option) => {
    const name = nameOfOption(option);
    return /^d?mode$/.test(name) ? hasModes : !keepsOwners || !OWNER_OPTIONS.includes(name);
  }).filter((option) => !FUSE_OPTIONS.includes(option));
  // Left to itself ext4 zeroes its unused tables, which fills a sparse container and overwrites a hidden volume.
  if (filesystem === 'ext4') options.unshift('noinit_itable');
  const { kernelNtfs } = attachment.spec.options;
  let driver = filesystem;
  if (filesystem === 'ntfs') driver = usesKernelNtfs(attachment) ? 'ntfs3' : 'ntfs-3g';
  try {
    // Without `keep_last_dots`, exFAT treats `notes.` as `notes`. If the kernel refuses it, it is left out below.
    await mountThroughGuard(attachment, driver, driver === 'exfat' ? ['keep_last_dots', ...options] : options);
  } catch (error) {
    if (!hasCode(error, 'mount-failed')) throw error;
    // ntfs3 refuses a volume that Windows did not close, and a read-only device cannot have its journal replayed.
    if (filesystem === 'ntfs' && driver === 'ntfs3' && !kernelNtfs) {
      await mountThroughGuard(attachment, 'ntfs-3g', options);
    } else if (driver === 'exfat') {
      await mountThroughGuard(attachment, driver, options);
    } else if (/^(ext[34]|btrfs|xfs)$/.test(driver) && attachment.spec.facts.readOnly) {
      await mountThroughGuard(attachment, driver, [...options, 'norecovery']);
      attachment.notices.push({ code: 'journal-skipped' });
    } else {
      throw error;
    }
  }
}

/** Returns the sector size, the read-only flag and the TRIM flag, as the words of an attach request to the guard. */
export const deviceShape = ({ spec: { facts, layout } }: Attachment): Words => [
  blockSizeOf(facts.sectorSize),
  Number(facts.readOnly),
  Number(layout.allowDiscard === true),
];
