// The user's filesystem options, as each driver takes them.
import type { Ownership } from '../filesystem/fuse/inodes';
import type { DriverOptions } from '../filesystem/fuse/serve';
import { UNIT_BYTES } from '../format/layout';
import { kernelHasFilesystem, readKernelFile } from '../os/kernel';
import type { Attachment } from './attachment';

/** Mount flags that the kernel applies to any filesystem, and that fusermount3 takes too. */
const GENERIC_OPTIONS = ['ro', 'rw', 'noexec', 'exec', 'noatime', 'sync', 'async', 'dirsync', 'nosuid', 'nodev'];

/**
 * The block size for a device with this sector size. A header allows any multiple of 512, and a device only powers of
 * two.
 */
export const blockSizeOf = (sectorSize: number): number => (sectorSize & (sectorSize - 1) ? UNIT_BYTES : sectorSize);

/** The user's mount options as a list, with `ro` if the volume is read-only. */
export function mountOptionsOf({ spec }: Attachment): string[] {
  const given = spec.options.filesystemOptions?.split(',').filter((option) => option && option !== 'defaults') ?? [];
  return spec.facts.readOnly ? [...given.filter((option) => option !== 'rw'), 'ro'] : given;
}

export const OWNER_OPTIONS = ['uid', 'gid', 'umask', 'fmask', 'dmask'];

/** The options of ntfs-3g that the kernel's ntfs3 lacks. */
// prettier-ignore
export const NTFS_3G_OPTIONS = [
  'addsecurids', 'big_writes', 'compression', 'delay_mtime', 'efs_raw', 'hide_hid_files', 'inherit', 'locale',
  'nocompression', 'norecover', 'permissions', 'posix_nlink', 'recover', 'remove_hiberfile', 'show_sys_files',
  'special_files', 'staticgrps', 'streams_interface', 'usermapping',
];

/** The part of a mount option before its `=`. */
export const nameOfOption = (option: string): string => option.split('=')[0];

/** Whether a device with NTFS is to be mounted by the kernel's ntfs3, and not by ntfs-3g. */
export function usesKernelNtfs(attachment: Attachment): boolean {
  if (attachment.spec.options.kernelNtfs) return true;
  const needsNtfs3g = mountOptionsOf(attachment).some((option) => NTFS_3G_OPTIONS.includes(nameOfOption(option)));
  return !needsNtfs3g && kernelHasFilesystem('ntfs3');
}

/** The value of the last mount option that has one of these names. */
export const valueOfOption = (attachment: Attachment, ...names: string[]): string | undefined =>
  mountOptionsOf(attachment)
    .findLast((option) => names.includes(nameOfOption(option)))
    ?.split('=')[1];

/** The user's mount options that `suits` accepts. Adds a notice for each that is left out. */
export function optionsThatSuit(attachment: Attachment, suits: (option: string) => boolean): string[] {
  return mountOptionsOf(attachment).filter((option) => {
    if (!suits(option)) attachment.notices.push({ code: 'option-ignored', details: { option } });
    return suits(option);
  });
}

/** The user's mount options that apply to any FUSE driver. The caller deals with those named in `handled`. */
export function genericOptionsOf(attachment: Attachment, handled: string[] = []): string[] {
  const isGeneric = (option: string): boolean => GENERIC_OPTIONS.includes(option);
  const suits = (option: string): boolean =>
    isGeneric(option) || option === 'flush' || handled.includes(nameOfOption(option));
  // Only the kernel's vfat knows `flush`. Other drivers get `sync`, which stores changes at least as soon.
  return optionsThatSuit(attachment, suits)
    .map((option) => (option === 'flush' ? 'sync' : option))
    .filter(isGeneric);
}

/** Whether an option asks that changes be on stable storage when their call returns. */
export const isSynchronous = (attachment: Attachment): boolean =>
  mountOptionsOf(attachment).some((option) => ['sync', 'dirsync', 'flush'].includes(option));

/** The owner and the permission masks for a filesystem that stores none, from the mount options. */
export function ownershipOf(attachment: Attachment): DriverOptions {
  const { uid, gid } = attachment.spec.owner;
  const mask = (name: string): number => parseInt(valueOfOption(attachment, 'umask', name) ?? '077', 8);
  return {
    uid: Number(valueOfOption(attachment, 'uid') ?? uid),
    gid: Number(valueOfOption(attachment, 'gid') ?? gid),
    fileMask: mask('fmask'),
    directoryMask: mask('dmask'),
    synchronous: isSynchronous(attachment),
  };
}

/** The FUSE options that let other users into the mount where that is wanted. By default FUSE keeps them out. */
export function accessOptionsOf(attachment: Attachment, { uid, directoryMask }: Ownership): string[] {
  const { spec, notices } = attachment;
  const isPrivate = uid === process.getuid?.() && (directoryMask & 0o011) === 0o011;
  if (isPrivate && !mountOptionsOf(attachment).includes('allow_other')) return [];
  const mayShare =
    !spec.options.noAdmin ||
    process.getuid?.() === 0 ||
    /^\s*user_allow_other\s*$/m.test(readKernelFile('/etc/fuse.conf'));
  if (!mayShare) notices.push({ code: 'others-kept-out' });
  return mayShare ? ['allow_other'] : [];
}
