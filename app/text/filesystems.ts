import { FILESYSTEMS, type FilesystemName } from '../../core/pure';

/** Turns the kernel's name of a filesystem, where it ends a description, into the one that people know. */
export const withFamiliarFilesystem = (description: string): string =>
  description.replace(
    /(?<=^|, |\()(vfat|exfat|ntfs|ext[234]|btrfs)(?=\)?$)/,
    (type) => FILESYSTEMS[type.replace('vfat', 'fat') as FilesystemName],
  );
