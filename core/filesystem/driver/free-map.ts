import { FIRST_CLUSTER, type Run } from '../geometry';

const BITS_SET = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll('0', '').length);

/** Records which clusters are in use, with one bit for each cluster, laid out like exFAT's allocation bitmap. */
export class FreeMap {
  free: number;
  /** No cluster before this one is free. */
  private lowest = FIRST_CLUSTER;
  private readonly end: number;

  constructor(
    clusterCount: number,
    readonly bits: Uint8Array = new Uint8Array(Math.ceil(clusterCount / 8)),
  ) {
    this.end = FIRST_CLUSTER + clusterCount;
    if (clusterCount % 8) bits[bits.length - 1] &= (1 << (clusterCount % 8)) - 1;
    this.free = clusterCount;
    for (let at = 0; at < bits.length; at++) this.free -= BITS_SET[bits[at]];
  }

  isUsed(cluster: number): boolean {
    const index = cluster - FIRST_CLUSTER;
    return (this.bits[index >>> 3] & (1 << (index & 7))) !== 0;
  }

  mark({ first, count }: Run, used: boolean): void {
    for (let cluster = first; cluster < first + count; cluster++) {
      if (this.isUsed(cluster) === used) continue;
      this.bits[(cluster - FIRST_CLUSTER) >>> 3] ^= 1 << ((cluster - FIRST_CLUSTER) & 7);
      this.free += used ? -1 : 1;
    }
    if (!used) this.lowest = Math.min(this.lowest, first);
  }

  /**
   * Marks a run of at most `wanted` clusters as used, and returns it. The run starts at `preferred` if that is free,
   * and otherwise at the lowest free cluster, which keeps the end of the volume clear for a hidden volume. The caller
   * must have checked that `free` is above 0.
   */
  take(wanted: number, preferred = this.end): Run {
    const first = preferred < this.end && !this.isUsed(preferred) ? preferred : this.findLowest();
    let count = 1;
    while (count < wanted && first + count < this.end && !this.isUsed(first + count)) count++;
    this.mark({ first, count }, true);
    return { first, count };
  }

  /** The cluster after the last one in use. */
  usedEnd(): number {
    const at = this.bits.findLastIndex((byte) => byte !== 0);
    return FIRST_CLUSTER + (at < 0 ? 0 : at * 8 + 32 - Math.clz32(this.bits[at]));
  }

  private findLowest(): number {
    while (this.isUsed(this.lowest)) {
      const index = this.lowest - FIRST_CLUSTER;
      this.lowest += this.bits[index >>> 3] === 0xff ? 8 - (index & 7) : 1;
    }
    return this.lowest;
  }
}
