import type { BlockDevice } from '../block-device';
import { readBytes } from '../bytes';
import { FIRST_CLUSTER, isCluster, tableEntryBytes, type Geometry, type Run } from '../geometry';
import { Chain } from './chain';
import { Damage } from './refusal';

const READ_ENTRIES = 2048;
const BULK_ENTRIES = 128 * 1024;

/** Consecutive entries of the table, as they are stored. */
interface Piece {
  first: number;
  count: number;
  offset: number;
  bytes: Buffer;
}

/** The allocation table, which names each cluster's successor. Writes go straight to every copy. */
export class AllocationTable {
  readonly endMark: number;
  readonly badMark: number;
  private recent?: Piece;

  constructor(
    private readonly device: BlockDevice,
    private readonly geometry: Geometry,
  ) {
    this.endMark = 2 ** geometry.tableBits - 1;
    this.badMark = this.endMark - 8;
  }

  isEnd(value: number): boolean {
    return value > this.badMark;
  }

  /** Some of FAT12's entries lie across two sectors, and a power cut can leave half of one written. */
  canTear(cluster: number): boolean {
    return this.geometry.tableBits === 12 && Math.floor(cluster * 1.5) % 512 === 511;
  }

  /**
   * Reads the chain that starts at `first`. Throws `Damage` if it loops, leaves the heap or runs into a free cluster.
   * At most `most` clusters are read, since an interruption can leave anything after a file's last cluster.
   */
  readChain(first: number, most = Infinity): Chain {
    const chain = new Chain();
    // Brent's method: a loop comes back to a milestone that moves on at each power of two.
    for (let cluster = first, milestone = 0, stride = 1; !this.isEnd(cluster); cluster = this.next(cluster)) {
      if (!isCluster(this.geometry, cluster) || cluster === milestone) throw new Damage(`chain from cluster ${first}`);
      chain.append({ first: cluster, count: 1 });
      if (chain.length === most) break;
      if (chain.length === stride) [milestone, stride] = [cluster, stride * 2];
    }
    // A loop that is cut off before the milestone sees it still has its last cluster twice.
    if (chain.length === most && chain.repeatsLast()) throw new Damage(`chain from cluster ${first}`);
    chain.claimed = chain.length;
    chain.linked = chain.claimed;
    return chain;
  }

  writeChain(runs: Run[]): void {
    runs.forEach(({ first, count }, index) => {
      const after = runs[index + 1]?.first ?? this.endMark;
      this.write({ first, count }, (cluster) => (cluster + 1 < first + count ? cluster + 1 : after));
    });
  }

  write({ first, count }: Run, valueOf: (cluster: number) => number): void {
    const { tableOffset, tableBytes, tableCount, activeTable } = this.geometry;
    this.recent = undefined;
    for (let done = 0; done < count; done += BULK_ENTRIES) {
      const piece = this.load(first + done, Math.min(BULK_ENTRIES, count - done));
      for (let cluster = piece.first; cluster < piece.first + piece.count; cluster++) {
        this.set(piece, cluster, valueOf(cluster));
      }
      for (let copy = 0; copy < tableCount; copy++) {
        if ((activeTable ?? copy) === copy) {
          this.device.write(piece.bytes, tableOffset + copy * tableBytes + piece.offset);
        }
      }
    }
  }

  forEachUsed(visit: (cluster: number, value: number) => void): void {
    const end = FIRST_CLUSTER + this.geometry.clusterCount;
    for (let first = FIRST_CLUSTER; first < end; first += BULK_ENTRIES) {
      const piece = this.load(first, Math.min(BULK_ENTRIES, end - first));
      for (let cluster = first; cluster < first + piece.count; cluster++) {
        const value = this.get(piece, cluster);
        if (value !== 0) visit(cluster, value);
      }
    }
  }

  next(cluster: number): number {
    const first = cluster - (cluster % READ_ENTRIES);
    if (this.recent?.first !== first) {
      this.recent = this.load(first, Math.min(READ_ENTRIES, FIRST_CLUSTER + this.geometry.clusterCount - first));
    }
    return this.get(this.recent, cluster);
  }

  private load(first: number, count: number): Piece {
    const { tableOffset, tableBytes, tableBits, activeTable = 0 } = this.geometry;
    const offset = Math.floor(first * tableEntryBytes(tableBits));
    const length = Math.ceil((first + count) * tableEntryBytes(tableBits)) - offset;
    return {
      first,
      count,
      offset,
      bytes: readBytes(this.device, tableOffset + activeTable * tableBytes + offset, length),
    };
  }

  private get({ bytes, offset }: Piece, cluster: number): number {
    const bits = this.geometry.tableBits;
    if (bits === 12) return (bytes.readUInt16LE(Math.floor(cluster * 1.5) - offset) >> (cluster & 1 ? 4 : 0)) & 0xfff;
    if (bits === 16) return bytes.readUInt16LE(cluster * 2 - offset);
    return (bytes.readUInt32LE(cluster * 4 - offset) & this.endMark) >>> 0;
  }

  private set({ bytes, offset }: Piece, cluster: number, value: number): void {
    const bits = this.geometry.tableBits;
    const at = Math.floor(cluster * tableEntryBytes(bits)) - offset;
    if (bits === 12) {
      const shift = cluster & 1 ? 4 : 0;
      bytes.writeUInt16LE((bytes.readUInt16LE(at) & ~(0xfff << shift)) | (value << shift), at);
    } else if (bits === 16) {
      bytes.writeUInt16LE(value, at);
    } else {
      bytes.writeUInt32LE(((bytes.readUInt32LE(at) & ~this.endMark) | value) >>> 0, at);
    }
  }
}
