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
