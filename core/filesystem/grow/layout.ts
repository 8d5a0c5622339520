// A larger table pushes the start of the heap up by whole clusters, so that the data stays where it is.
import { roundDown, roundUp } from '../../format/layout';
import { MAX_CLUSTERS } from '../exfat/boot';
import { parseFatBoot, reservedSectors } from '../fat/boot';
import { layOutFat, rootBytesFor } from '../fat/format';
import { tableBytesFor, type Geometry } from '../geometry';

const alignedHeap = (old: Geometry, least: number): number =>
  old.heapOffset + roundUp(Math.max(least - old.heapOffset, 0), old.clusterBytes);

export function grownExfat(old: Geometry, size: number): Geometry | undefined {
  const totalBytes = roundDown(size, old.sectorSize);
  const tableBytes = roundUp(tableBytesFor(32, Math.floor(size / old.clusterBytes)), old.sectorSize);
  const heapOffset = alignedHeap(old, old.tableOffset + tableBytes);
  const clusterCount = Math.floor((totalBytes - heapOffset) / old.clusterBytes);
  if (clusterCount > MAX_CLUSTERS) return undefined;
  return { ...old, totalBytes, tableBytes, heapOffset, clusterCount, tableCount: 1, activeTable: 0 };
}

export function grownFat(old: Geometry, size: number): Geometry | undefined {
  const identity = { serial: Buffer.alloc(4), label: Buffer.alloc(11) };
  // Moving the heap can leave a few clusters too few for the table's width. A slightly smaller size then fits.
  for (let less = 0; less < 4; less++) {
    const base = layOutFat(size - less * old.clusterBytes, {
      ...old,
      rootBytes: Math.max(old.rootBytes, rootBytesFor(size)),
    });
    if (!base || (old.tableBits === 28 && base.tableBits !== 28)) return undefined;
    const heapOffset = alignedHeap(old, base.heapOffset);
    const tableOffset = base.tableOffset + heapOffset - base.heapOffset;
    if (tableOffset / old.sectorSize > 0xffff) return undefined;
    const clusterCount = Math.min(base.clusterCount, Math.floor((size - heapOffset) / old.clusterBytes));
    const next = {
      ...base,
      heapOffset,
      tableOffset,
      clusterCount,
      totalBytes: heapOffset + clusterCount * old.clusterBytes,
    };
    const fewest = { 12: 1, 16: 4087, 28: 65_525, 32: 0 }[next.tableBits];
    if (clusterCount >= fewest && parseFatBoot(reservedSectors(next, identity, 0))?.tableBits === next.tableBits)
      return next;
  }
  return undefined;
}
