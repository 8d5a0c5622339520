/** What a new volume can be formatted with, and how each is spelled for people. */
export const FILESYSTEMS = {
  fat: 'FAT',
  exfat: 'exFAT',
  ntfs: 'NTFS',
  ext2: 'Ext2',
  ext3: 'Ext3',
  ext4: 'Ext4',
  btrfs: 'Btrfs',
  none: 'None',
} as const;

export type FilesystemName = keyof typeof FILESYSTEMS;
export const FILESYSTEM_NAMES = Object.keys(FILESYSTEMS) as FilesystemName[];

/** The longest label of each filesystem: in UTF-16 code units for exFAT and NTFS, and in bytes for the others. */
export const LABEL_LIMITS: Record<FilesystemName, number> = {
  fat: 11,
  exfat: 11,
  ntfs: 32,
  ext2: 16,
  ext3: 16,
  ext4: 16,
  btrfs: 255,
  none: 0,
};
