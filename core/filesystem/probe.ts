import type { BlockDevice } from './block-device';
import { KIB } from './bytes';
import { looksLikeExfat } from './exfat/boot';
import { looksLikeFat } from './fat/boot';

/** The filesystems that Coffer recognizes, by the kernel's names for them. */
export type FilesystemType = 'vfat' | 'exfat' | 'ntfs' | 'ext2' | 'ext3' | 'ext4' | 'btrfs' | 'xfs';

export const EXT_SUPERBLOCK = KIB;
export const BTRFS_SUPERBLOCK = 64 * KIB;
/** How much of a device `identifyFilesystem` looks at. */
export const PROBE_BYTES = BTRFS_SUPERBLOCK + 4 * KIB;

const HAS_JOURNAL = 0x4;
const NEEDS_RECOVERY = 0x4;
const EXT3_INCOMPATIBLE = 0x2 | NEEDS_RECOVERY | 0x10;
const EXT3_READ_ONLY = 0x1 | 0x2 | 0x4;

/** Returns whether a superblock belongs to ext2, ext3 or ext4, or undefined if it is not an ext superblock. */
export function extVersion(superblock: Buffer): FilesystemType | undefined {
  // Two bytes of magic turn up by chance in random data, so the block size and revision must make sense too.
  if (superblock.readUInt16LE(56) !== 0xef53 || superblock.readUInt32LE(24) > 6 || superblock.readUInt32LE(76) > 1) {
    return undefined;
  }
  if (superblock.readUInt32LE(96) & ~EXT3_INCOMPATIBLE || superblock.readUInt32LE(100) & ~EXT3_READ_ONLY) return 'ext4';
  return superblock.readUInt32LE(92) & HAS_JOURNAL ? 'ext3' : 'ext2';
}

/** Recognises a filesystem by the signatures in its first bytes. Undefined if there is none that Coffer knows. */
export function identifyFilesystem(head: Buffer): FilesystemType | undefined {
  const says = (text: string, offset: number): boolean =>
    head.toString('latin1', offset, offset + text.length) === text;
  if (looksLikeExfat(head)) return 'exfat';
  if (says('NTFS    ', 3)) return 'ntfs';
  if (says('XFSB', 0)) return 'xfs';
  // A FAT boot sector whose numbers are damaged is still FAT, and is reported as damaged.
  if (looksLikeFat(head) || says('FAT32   ', 82) || says('FAT16   ', 54) || says('FAT12   ', 54)) return 'vfat';
  return extVersion(head.subarray(EXT_SUPERBLOCK)) ?? (says('_BHRfS_M', BTRFS_SUPERBLOCK + 64) ? 'btrfs' : undefined);
}

/** The start of a device, padded with zeros when it is short. */
export function readHead(device: Pick<BlockDevice, 'read' | 'size'>): Buffer {
  const head = Buffer.alloc(PROBE_BYTES);
  device.read(head.subarray(0, device.size), 0);
  return head;
}

/** Reads the start of `device` and recognises its filesystem. Throws the device's error. */
export const probeFilesystem = (device: Pick<BlockDevice, 'read' | 'size'>): FilesystemType | undefined =>
  identifyFilesystem(readHead(device));

/** Whether the ext filesystem on `device` has a journal that must be replayed. */
export const extJournalIsPending = (device: BlockDevice): boolean =>
  (readHead(device).readUInt32LE(EXT_SUPERBLOCK + 96) & NEEDS_RECOVERY) !== 0;
