import type { BlockDevice } from './block-device';
import { parseFatBoot } from './fat/boot';
import { BTRFS_SUPERBLOCK, EXT_SUPERBLOCK, identifyFilesystem, readHead, type FilesystemType } from './probe';

const EXT_UUID = [EXT_SUPERBLOCK + 104, 16] as const;
const FAT32_SERIAL = [67, 4] as const;

/** The offset and the length of each filesystem's serial number or UUID. */
const SERIALS: Record<FilesystemType, readonly [number, number]> = {
  vfat: [39, 4],
  exfat: [100, 4],
  ntfs: [72, 8],
  ext2: EXT_UUID,
  ext3: EXT_UUID,
  ext4: EXT_UUID,
  btrfs: [BTRFS_SUPERBLOCK + 32, 16],
  xfs: [32, 16],
};

/** The random number that a filesystem got when it was made, in hex, or '' if it has none. Throws the device's error. */
export function readSerial(device: BlockDevice): string {
  const head = readHead(device);
  const type = identifyFilesystem(head);
  if (!type) return '';
  const [offset, length] = parseFatBoot(head)?.tableBits === 28 ? FAT32_SERIAL : SERIALS[type];
  return head.toString('hex', offset, offset + length).replace(/^0+$/, '');
}
