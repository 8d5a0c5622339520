// What the superblock of ext2, ext3 and ext4 says about their health, and where its backups lie.
import type { BlockDevice } from '../block-device';
import { KIB, readBytes } from '../bytes';
import { EXT_SUPERBLOCK, extJournalIsPending, extVersion, readHead, type FilesystemType } from '../probe';
import { filesystemBytes } from '../size';

const STATE_OFFSET = 58;
const GROUP_OFFSET = 90;
const CHECKSUM_OFFSET = 1020;
const CLOSED = 1;
const HAS_ERRORS = 2;
const METADATA_CHECKSUMS = 0x400;
/** The groups with the first backups, under every layout that has any. */
const BACKUP_GROUPS = [1, 3, 5, 7];

export type ExtState = 'clean' | 'journal-pending' | 'not-closed' | 'damaged';

export interface BackupSuperblock {
  type: FilesystemType;
  block: number;
  blockBytes: number;
}

/** CRC-32C without the final inversion. */
function checksumOf(superblock: Buffer): number {
  let sum = ~0;
  for (const byte of superblock.subarray(0, CHECKSUM_OFFSET)) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0x82f63b78 : 0);
  }
  return sum >>> 0;
}

const hasChecksum = (superblock: Buffer): boolean => (superblock.readUInt32LE(100) & METADATA_CHECKSUMS) !== 0;

const isIntact = (superblock: Buffer): boolean =>
  extVersion(superblock) !== undefined &&
  (!hasChecksum(superblock) || checksumOf(superblock) === superblock.readUInt32LE(CHECKSUM_OFFSET));

/** Whether the first superblock has its magic number, and the right checksum if it keeps one. */
export const superblockIsIntact = (device: BlockDevice): boolean => isIntact(readBytes(device, EXT_SUPERBLOCK, KIB));

/**
 * Returns the filesystem's state, judged by the superblock alone. fuse2fs writes no journal, so its crash leaves
 * 'not-closed', as a crash does on ext2. Throws the device's error.
 */
export function extState(device: BlockDevice): ExtState {
  const head = readHead(device);
  const superblock = head.subarray(EXT_SUPERBLOCK);
  const state = superblock.readUInt16LE(STATE_OFFSET);
  const fits = (filesystemBytes('ext4', head) ?? Infinity) <= device.size;
  if (!isIntact(superblock) || !fits || state & HAS_ERRORS) return 'damaged';
  if (!(state & CLOSED)) return 'not-closed';
  return extJournalIsPending(device) ? 'journal-pending' : 'clean';
}

/** Makes the state 'not-closed', in place of any mark of errors. A superblock that is not intact is left alone. */
export function markExtNotClosed(device: BlockDevice): void {
  const superblock = readBytes(device, EXT_SUPERBLOCK, KIB);
  if (!isIntact(superblock)) return;
  superblock.writeUInt16LE(superblock.readUInt16LE(STATE_OFFSET) & ~(CLOSED | HAS_ERRORS), STATE_OFFSET);
  if (hasChecksum(superblock)) superblock.writeUInt32LE(checksumOf(superblock), CHECKSUM_OFFSET);
  device.write(superblock, EXT_SUPERBLOCK);
  device.flush();
}

/** The first intact backup of the superblock, in a filesystem whose groups have the usual size. */
export function findBackupSuperblock(device: BlockDevice): BackupSuperblock | undefined {
  for (const group of BACKUP_GROUPS) {
    for (const shift of [2, 0, 1]) {
      const blockBytes = KIB << shift;
      const block = group * 8 * blockBytes + (blockBytes === KIB ? 1 : 0);
      if (block * blockBytes + KIB > device.size) continue;
      const superblock = readBytes(device, block * blockBytes, KIB);
      const belongsHere = superblock.readUInt32LE(24) === shift && superblock.readUInt16LE(GROUP_OFFSET) === group;
      if (belongsHere && isIntact(superblock)) return { type: extVersion(superblock)!, block, blockBytes };
    }
  }
  return undefined;
}
