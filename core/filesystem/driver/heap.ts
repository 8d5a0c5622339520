import type { Extent } from '../../format/layout';
import type { BlockDevice } from '../block-device';
import { zeroedBytes } from '../bytes';
import { clusterOffset, fixedRootOffset, isCluster, type Geometry, type Run } from '../geometry';
import { Chain } from './chain';
import { isDirectory, type Node } from './node';
import { Damage } from './refusal';
import { AllocationTable } from './table';

/**
 * Finds, reads and writes the bytes of files and directories in the cluster heap, which is the data area of FAT and
 * exFAT. Methods throw `Damage` for an invalid cluster chain, or the device's error.
 */
export class Heap {
  readonly table: AllocationTable;

  constructor(
    readonly device: BlockDevice,
    readonly geometry: Geometry,
  ) {
    this.table = new AllocationTable(device, geometry);
  }

  clustersFor(bytes: number): number {
    return Math.ceil(bytes / this.geometry.clusterBytes);
  }

  /** The root of FAT12 and FAT16 lies before the heap and cannot grow. */
  isFixedRoot(node: Node): boolean {
    return node.naming.entryCount === 0 && this.geometry.rootCluster === 0;
  }

  chainOf(node: Node): Chain {
    node.chain ??= this.loadChain(node);
    return node.chain;
  }

  /** Returns the cluster number that the `..` entries of this directory's subdirectories hold. It is 0 for the root. */
  numberInChildren(directory: Node): number {
    return directory.parent ? this.chainOf(directory).first : 0;
  }

  extentsOf(node: Node, offset: number, length: number): Extent[] {
    if (length <= 0) return [];
    if (this.isFixedRoot(node)) return [{ start: fixedRootOffset(this.geometry) + offset, size: length }];
    const { clusterBytes } = this.geometry;
    const runs = this.chainOf(node).slice(Math.floor(offset / clusterBytes), this.clustersFor(offset + length));
    return runs.map(({ first, count }, index) => {
      const skipped = index === 0 ? offset % clusterBytes : 0;
      const size = Math.min(count * clusterBytes - skipped, length);
      length -= size;
      return { start: clusterOffset(this.geometry, first) + skipped, size };
    });
  }

  read(extents: Extent[]): Buffer {
    const bytes = zeroedBytes(extents.reduce((sum, { size }) => sum + size, 0));
    let done = 0;
    for (const { start, size } of extents) {
      this.device.read(bytes.subarray(done, done + size), start);
      done += size;
    }
    return bytes;
  }

  write(extents: Extent[], bytes: Uint8Array): void {
    let done = 0;
    for (const { start, size } of extents) {
      this.device.write(bytes.subarray(done, done + size), start);
      done += size;
    }
  }

  /** Reads a whole directory, or exFAT's bitmap or up-case table. Throws `Damage` if it is longer than `limit`. */
  readAll(node: Node, limit: number): Buffer {
    if (!this.isFixedRoot(node)) this.chainOf(node);
    if (node.size > limit) throw new Damage(`${node.size} bytes at cluster ${node.first}`);
    return this.read(this.extentsOf(node, 0, node.size));
  }

  private loadChain(node: Node): Chain {
    // Only the chain says how long a root, or any FAT directory, is.
    const unsized =
      isDirectory(node) && node.size === 0 && (this.geometry.tableBits !== 32 || node.naming.entryCount === 0);
    const count = this.clustersFor(node.size);
    if (count === 0 && !unsized) return new Chain();
    if (node.contiguous) return this.contiguousChain({ first: node.first, count });
    const chain = this.table.readChain(node.first, unsized ? Infinity : count);
    if (chain.length < Math.max(count, 1)) throw new Damage(`short chain from cluster ${node.first}`);
    if (unsized) {
      node.size = chain.length * this.geometry.clusterBytes;
      node.validSize = node.size;
    }
    return chain;
  }

  private contiguousChain(run: Run): Chain {
    if (!isCluster(this.geometry, run.first) || !isCluster(this.geometry, run.first + run.count - 1)) {
      throw new Damage(`run from cluster ${run.first}`);
    }
    const chain = new Chain();
    chain.append(run);
    chain.claimed = run.count;
    return chain;
  }
}
