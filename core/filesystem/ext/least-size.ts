import type { BlockDevice } from '../block-device';
import type { Run } from '../geometry';
import { reportingDamage } from '../open';
import { ExtLayout, type BlockGroup } from './layout';

/** resize2fs drops a last group that has fewer blocks than this besides its own metadata. */
const LEAST_DATA_BLOCKS = 50;

function sumOf<Item>(items: Item[], valueOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + valueOf(item), 0);
}

const blocksIn = (runs: Run[]): number => sumOf(runs, ({ count }) => count);
const metadataOf = ({ copies, tables }: BlockGroup): Run[] => [copies, ...tables];

function leastBlocks(layout: ExtLayout): number {
  const groups = layout.groups();
  const freeBlocks = sumOf(groups, ({ freeClusters }) => freeClusters) * layout.blocksPerCluster;
  const dataBlocks = layout.blockCount - freeBlocks - blocksIn(groups.flatMap(metadataOf));
  const usedInodes = sumOf(groups, ({ freeInodes }) => layout.inodesPerGroup - freeInodes);
  const groupsForInodes = Math.max(Math.ceil(usedInodes / layout.inodesPerGroup), 1);

  const neededWithin = (blockCount: number): number => {
    const keptCount = Math.max(layout.groupsFor(blockCount), groupsForInodes);
    const kept = groups.slice(0, keptCount).flatMap(metadataOf);
    // resize2fs moves nothing into the place of the tables that it drops, so those before the new end stay in the way.
    const dropped = groups.slice(keptCount).flatMap(({ tables }) => tables.filter(({ first }) => first < blockCount));
    const last = groups[keptCount - 1];
    const leastEnd = last.firstBlock + blocksIn(metadataOf(last)) + LEAST_DATA_BLOCKS;
    return Math.min(Math.max(dataBlocks + blocksIn(kept) + blocksIn(dropped), leastEnd), layout.blockCount);
  };
  let blockCount = 0;
  for (let needed = neededWithin(0); needed > blockCount; needed = neededWithin(blockCount)) {
    blockCount = needed;
  }
  return blockCount;
}

/**
 * About the least size to which one run of resize2fs can shrink a clean ext2, ext3 or ext4. It may be a little too low,
 * since files that move can need more extents. Throws 'filesystem-damaged' if the descriptors make no sense.
 */
export function leastExtSize(device: BlockDevice): number {
  return reportingDamage(() => {
    const layout = new ExtLayout(device);
    return leastBlocks(layout) * layout.blockBytes;
  });
}
