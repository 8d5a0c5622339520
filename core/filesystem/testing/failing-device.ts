// A disk that fails on cue. It keeps only the sectors that differ from its base, so a run costs little at any size.
const SECTOR = 512;

export class FailingDevice {
  sectorSize = SECTOR;
  readOnly = false;
  /** Writes and flushes so far. */
  calls = 0;
  /** What the disk holds for sure, by offset. */
  durable = new Map();
  /** Sectors that were written since the last flush, in order. */
  pending = [];
  visible = new Map();

  /** `fault(call)` gives the errno with which that write or flush fails, if any. */
  constructor(base, random, fault = () => undefined) {
    Object.assign(this, { base, random, fault, size: base.length });
  }

  sector = (at) => this.visible.get(at) ?? this.base.subarray(at, at + SECTOR);

  read = (into, offset) => {
    this.base.copy(into, 0, offset, offset + into.length);
    for (let at = offset - (offset % SECTOR); at < offset + into.length; at += SECTOR) {
      this.visible.get(at)?.copy(into, Math.max(at - offset, 0), Math.max(offset - at, 0));
    }
  };

  /** One that fails has written some of its first sectors. */
  write = (from, offset) => {
    const code = this.fault(this.calls);
    this.calls++;
    const reached = offset + (code ? this.random.below(from.length) : from.length);
    const end = code ? reached - (reached % SECTOR) : reached;
    for (let at = offset - (offset % SECTOR); at < end; at += SECTOR) {
      const sector = Buffer.from(this.sector(at));
      Buffer.from(from).copy(sector, Math.max(offset - at, 0), Math.max(at - offset, 0));
      this.visible.set(at, sector);
      this.pending.push([at, sector]);
    }
    if (code) throw Object.assign(new Error('write'), { code });
  };

  /** One that fails has lost some of what it was to save, as on Linux. */
  flush = () => {
    const code = this.fault(this.calls);
    this.calls++;
    const keptOfTen = code ? this.random.pick([0, 2, 5, 8]) : 10;
    for (const [at, sector] of this.pending.splice(0)) {
      if (keptOfTen === 10 || this.random.below(10) < keptOfTen) this.durable.set(at, sector);
    }
    if (code) throw Object.assign(new Error('flush'), { code });
  };

  /** As the next mount finds it, healthy again. After a power cut, only some unflushed sectors are there. */
  restart(afterPowerCut) {
    for (const [at, sector] of this.pending.splice(0)) {
      if (!afterPowerCut || this.random.below(2)) this.durable.set(at, sector);
    }
    this.visible = new Map(this.durable);
    this.fault = () => undefined;
  }
}
