// Where ext2, ext3 and ext4 keep their own tables. The kernel's Documentation/filesystems/ext4 describes the fields.
import type { BlockDevice } from '../block-device';
import { KIB, readBytes } from '../bytes';
import { Damage } from '../driver/refusal';
import type { Run } from '../geometry';
import { EXT_SUPERBLOCK } from '../probe';

const COMPATIBLE = { sparseSuper2: 0x200 };
const INCOMPATIBLE = { metaGroups: 0x10, wide: 0x80, flexibleGroups: 0x200 };
const READ_ONLY_COMPATIBLE = { sparseSuper: 0x1, bigAllocation: 0x200, groupChecksums: 0x10 | 0x400 };
const BLOCK_BITMAP_UNINITIALIZED = 0x2;

/** One block group, as its descriptor tells of it. */
export interface BlockGroup {
  firstBlock: number;
  /** The block of its block bitmap. Absent if that was never written, and so the group holds only metadata. */
  bitmap?: number;
  /** The blocks of its two bitmaps and its inode table, which may lie in another group. */
  tables: Run[];
  /** The blocks at its start that hold a copy of the superblock or of descriptors. */
  copies: Run;
  freeClusters: number;
  freeInodes: number;
}

function isPowerOf(base: number, value: number): boolean {
  return value === 1 || (value % base === 0 && isPowerOf(base, value / base));
}

/**
 * Reads the layout of ext2, ext3 or ext4 from its superblock and group descriptors. Throws `Damage` if their numbers
 * are impossible, or the device's error.
 */
export class ExtLayout {
  readonly blockBytes: number;
  readonly blockCount: number;
  readonly firstBlock: number;
  readonly blocksPerGroup: number;
  /** One bit of a block bitmap stands for this many blocks. It is 1 without the feature bigalloc. */
  readonly blocksPerCluster: number;
  readonly groupCount: number;
  readonly inodesPerGroup: number;
  readonly inodeTableBlocks: number;
  readonly hasFlexibleGroups: boolean;
  private readonly superblock: Buffer;
  private readonly isWide: boolean;
  private readonly hasMetaGroups: boolean;
  private readonly descriptorBytes: number;
  private readonly descriptorsPerBlock: number;
  /** How many blocks of descriptors follow each superblock. With meta_bg the others lie among their own groups. */
  private readonly leadingDescriptorBlocks: number;
  private readonly reservedDescriptorBlocks: number;

  constructor(private readonly device: BlockDevice) {
    const superblock = readBytes(device, EXT_SUPERBLOCK, KIB);
    const incompatible = superblock.readUInt32LE(96);
    this.superblock = superblock;
    this.isWide = (incompatible & INCOMPATIBLE.wide) !== 0;
    this.hasMetaGroups = (incompatible & INCOMPATIBLE.metaGroups) !== 0;
    this.hasFlexibleGroups = (incompatible & INCOMPATIBLE.flexibleGroups) !== 0;
    this.blockBytes = KIB << superblock.readUInt32LE(24);
    this.blockCount = this.readSplit(superblock, 4, 0x150, 4);
    this.firstBlock = superblock.readUInt32LE(20);
    this.blocksPerGroup = superblock.readUInt32LE(32);
    const clusterBytes = this.has(READ_ONLY_COMPATIBLE.bigAllocation)
      ? KIB * 2 ** superblock.readUInt32LE(28)
      : this.blockBytes;
    this.blocksPerCluster = clusterBytes / this.blockBytes;
    this.groupCount = this.groupsFor(this.blockCount);
    this.inodesPerGroup = superblock.readUInt32LE(40);
    const inodeBytes = superblock.readUInt32LE(76) === 0 ? 128 : superblock.readUInt16LE(88);
    this.inodeTableBlocks = Math.ceil((this.inodesPerGroup * inodeBytes) / this.blockBytes);
    this.descriptorBytes = this.isWide ? superblock.readUInt16LE(254) : 32;
    this.descriptorsPerBlock = this.blockBytes / this.descriptorBytes;
    this.leadingDescriptorBlocks = this.hasMetaGroups
      ? superblock.readUInt32LE(260)
      : Math.ceil(this.groupCount / this.descriptorsPerBlock);
    this.reservedDescriptorBlocks = superblock.readUInt16LE(206);
    const isPossible =
      this.blockCount * this.blockBytes <= device.size &&
      this.groupCount >= 1 &&
      this.blocksPerCluster >= 1 &&
      this.blocksPerGroup >= 8 * this.blocksPerCluster &&
      this.blocksPerGroup <= 8 * this.blockBytes * this.blocksPerCluster &&
      this.inodesPerGroup > 0 &&
      this.descriptorBytes >= (this.isWide ? 64 : 32) &&
      Number.isInteger(this.descriptorsPerBlock);
    if (!isPossible) throw new Damage('superblock');
  }

  /** How many groups a filesystem of this many blocks has. */
  groupsFor(blockCount: number): number {
    return Math.ceil((blockCount - this.firstBlock) / this.blocksPerGroup);
  }

  /** Whether the filesystem can grow to this many blocks without moving anything aside for more descriptors. */
  hasDescriptorRoomFor(blockCount: number): boolean {
    const needed = Math.ceil(this.groupsFor(blockCount) / this.descriptorsPerBlock);
    return this.hasMetaGroups || needed <= this.leadingDescriptorBlocks + this.reservedDescriptorBlocks;
  }

  /** Reads all the descriptors. */
  groups(): BlockGroup[] {
    const groups: BlockGroup[] = [];
    for (let index = 0; groups.length < this.groupCount; index++) {
      const block = this.descriptorBlock(index);
      if (block >= this.blockCount) throw new Damage('superblock');
      const bytes = readBytes(this.device, block * this.blockBytes, this.blockBytes);
      for (let at = 0; at < bytes.length && groups.length < this.groupCount; at += this.descriptorBytes) {
        groups.push(this.decodeGroup(groups.length, bytes.subarray(at)));
      }
    }
    return groups;
  }

  private has(readOnlyFeature: number): boolean {
    return (this.superblock.readUInt32LE(100) & readOnlyFeature) !== 0;
  }

  /** A number whose upper half is stored apart, and only with the feature 64bit. */
  private readSplit(bytes: Buffer, low: number, high: number, halfBytes: number): number {
    const upper = this.isWide ? bytes.readUIntLE(high, halfBytes) : 0;
    return bytes.readUIntLE(low, halfBytes) + upper * 2 ** (8 * halfBytes);
  }

  private hasSuperblock(group: number): boolean {
    if (group === 0) return true;
    if (this.superblock.readUInt32LE(92) & COMPATIBLE.sparseSuper2) {
      return [0x24c, 0x250].some((at) => this.superblock.readUInt32LE(at) === group);
    }
    return !this.has(READ_ONLY_COMPATIBLE.sparseSuper) || [3, 5, 7].some((base) => isPowerOf(base, group));
  }

  private startOf(group: number): number {
    return this.firstBlock + group * this.blocksPerGroup;
  }

  /** The group's first block after its superblock, if it has one. */
  private afterSuperblock(group: number): number {
    if (group === 0) return Math.floor(EXT_SUPERBLOCK / this.blockBytes) + 1;
    return this.startOf(group) + Number(this.hasSuperblock(group));
  }

  private descriptorBlock(index: number): number {
    if (index < this.leadingDescriptorBlocks) return this.afterSuperblock(0) + index;
    return this.afterSuperblock(index * this.descriptorsPerBlock);
  }

  /** How many blocks the group keeps for descriptors. */
  private descriptorBlocksIn(group: number): number {
    if (group < this.leadingDescriptorBlocks * this.descriptorsPerBlock) {
      return this.hasSuperblock(group) ? this.leadingDescriptorBlocks + this.reservedDescriptorBlocks : 0;
    }
    // The first, second and last of the groups that share a block of descriptors each have a copy of it.
    return Number([0, 1, this.descriptorsPerBlock - 1].includes(group % this.descriptorsPerBlock));
  }

  private decodeGroup(group: number, descriptor: Buffer): BlockGroup {
    const blockAt = (offset: number): number => this.readSplit(descriptor, offset, offset + 32, 4);
    const tables = [
      { first: blockAt(0), count: 1 },
      { first: blockAt(4), count: 1 },
      { first: blockAt(8), count: this.inodeTableBlocks },
    ];
    if (tables.some(({ first, count }) => first + count > this.blockCount)) throw new Damage(`group ${group}`);
    const firstBlock = this.startOf(group);
    const copiesEnd = Math.min(this.afterSuperblock(group) + this.descriptorBlocksIn(group), this.blockCount);
    const isUninitialized =
      this.has(READ_ONLY_COMPATIBLE.groupChecksums) && (descriptor.readUInt16LE(18) & BLOCK_BITMAP_UNINITIALIZED) !== 0;
    return {
      firstBlock,
      bitmap: isUninitialized ? undefined : blockAt(0),
      tables,
      copies: { first: firstBlock, count: copiesEnd - firstBlock },
      freeClusters: this.readSplit(descriptor, 12, 44, 2),
      freeInodes: this.readSplit(descriptor, 14, 46, 2),
    };
  }
}
