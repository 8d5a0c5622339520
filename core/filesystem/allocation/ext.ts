// Where ext2, ext3 and ext4 keep their last block, be it of a file or of their own tables.
import { CofferError } from '../../base/errors';
import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
import { Damage } from '../driver/refusal';
import { EXT_SUPERBLOCK, extJournalIsPending } from '../probe';
import { usedBits } from './bitmap';

const SPARSE_SUPER_2 = 0x200;
const [META_GROUPS, WIDE] = [0x10, 0x80];
const [SPARSE_SUPER, BIG_ALLOCATION, GROUP_CHECKSUMS] = [0x1, 0x200, 0x10 | 0x400];
const BITMAP_UNWRITTEN = 0x2;

const isPowerOf = (base: number, value: number): boolean =>
  value === 1 || (value % base === 0 && isPowerOf(base, value / base));

/** Undefined for a layout that this does not know. */
export function extUsedEnd(device: BlockDevice): number | undefined {
  const head = readBytes(device, EXT_SUPERBLOCK, 1024);
  const [compatible, incompatible, readOnly] = [92, 96, 100].map((at) => head.readUInt32LE(at));
  if (incompatible & META_GROUPS || readOnly & BIG_ALLOCATION) return undefined;
  // The journal may hold allocations that the bitmaps lack.
  if (extJournalIsPending(device)) throw new CofferError('filesystem-unclean');

  const wide = (incompatible & WIDE) !== 0;
  const number = (bytes: Buffer, low: number, high: number): number =>
    bytes.readUInt32LE(low) + (wide ? bytes.readUInt32LE(high) * 2 ** 32 : 0);
  const blockBytes = 1024 << head.readUInt32LE(24);
  const [blocks, firstBlock, perGroup] = [number(head, 4, 0x150), head.readUInt32LE(20), head.readUInt32LE(32)];
  const descriptorBytes = wide ? head.readUInt16LE(254) : 32;
  const groups = Math.ceil((blocks - firstBlock) / perGroup);
  const tableStart = (firstBlock + 1) * blockBytes;
  const fits = blocks * blockBytes <= device.size && tableStart + groups * descriptorBytes <= device.size;
  if (!fits || perGroup > 8 * blockBytes || descriptorBytes < (wide ? 64 : 32)) throw new Damage('superblock');

  const inodeBytes = head.readUInt32LE(76) === 0 ? 128 : head.readUInt16LE(88);
  const inodeBlocks = Math.ceil((head.readUInt32LE(40) * inodeBytes) / blockBytes);
  const copyBlocks = 1 + Math.ceil((groups * descriptorBytes) / blockBytes) + head.readUInt16LE(206);
  const hasCopy = (group: number): boolean =>
    group === 0 ||
    (compatible & SPARSE_SUPER_2
      ? [0x24c, 0x250].some((at) => head.readUInt32LE(at) === group)
      : !(readOnly & SPARSE_SUPER) || [3, 5, 7].some((base) => isPowerOf(base, group)));

  let end = 0;
  for (let group = groups - 1; group >= 0; group--) {
    const descriptor = readBytes(device, tableStart + group * descriptorBytes, descriptorBytes);
    const [bitmap, inodeBitmap, inodes] = [0, 4, 8].map((at) => number(descriptor, at, at + 32));
    const start = firstBlock + group * perGroup;
    end = Math.max(end, bitmap + 1, inodeBitmap + 1, inodes + inodeBlocks, hasCopy(group) ? start + copyBlocks : 0);
    if (end > blocks) throw new Damage(`group ${group}`);
    const isUnwritten = readOnly & GROUP_CHECKSUMS && descriptor.readUInt16LE(18) & BITMAP_UNWRITTEN;
    if (isUnwritten || end >= start + perGroup) continue;
    const used = usedBits(readBytes(device, bitmap * blockBytes, blockBytes), Math.min(perGroup, blocks - start));
    if (used > 0) end = Math.max(end, start + used);
  }
  return end * blockBytes;
}
