import { parseExfatBoot } from './exfat/boot';
import { parseFatBoot } from './fat/boot';
import { BTRFS_SUPERBLOCK, EXT_SUPERBLOCK, type FilesystemType } from './probe';

const EXT_64_BIT = 0x80;

function extBytes(head: Buffer): number {
  const superblock = head.subarray(EXT_SUPERBLOCK);
  const high = superblock.readUInt32LE(96) & EXT_64_BIT ? superblock.readUInt32LE(0x150) : 0;
  return (high * 2 ** 32 + superblock.readUInt32LE(4)) * 2 ** (10 + superblock.readUInt32LE(24));
}

const READERS: Record<FilesystemType, (head: Buffer) => number | undefined> = {
  vfat: (head) => parseFatBoot(head)?.totalBytes,
  exfat: (head) => parseExfatBoot(head)?.totalBytes,
  // A copy of the boot sector follows the last one that is counted.
  ntfs: (head) => (Number(head.readBigUInt64LE(40)) + 1) * head.readUInt16LE(11),
  ext2: extBytes,
  ext3: extBytes,
  ext4: extBytes,
  btrfs: (head) => Number(head.readBigUInt64LE(BTRFS_SUPERBLOCK + 0xd1)),
  xfs: (head) => Number(head.readBigUInt64BE(8)) * head.readUInt32BE(4),
};

/** How much of its device a filesystem takes. Undefined when its first sector makes no sense. */
export const filesystemBytes = (type: FilesystemType, head: Buffer): number | undefined =>
  READERS[type](head) || undefined;

/**
 * Returns the NTFS boot sector at the start of `head`, or undefined if there is none. NTFS looks for a copy of this
 * sector at the end of its device, whatever the filesystem's own size.
 */
export const ntfsBootSector = (head: Buffer): Buffer | undefined =>
  head.toString('latin1', 3, 11) === 'NTFS    ' ? head.subarray(0, head.readUInt16LE(11)) : undefined;
