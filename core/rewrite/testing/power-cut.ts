// Records what the real code does to a disk, and rebuilds the disk as a power cut could have left it.
import { readFileSync } from 'node:fs';

const SECTOR = 512;
const RUN = 64 * SECTOR;

export class Recording {
  /** Sector writes, changes of size, and flushes, in order. */
  events = [];

  constructor(initial) {
    this.initial = Buffer.from(initial);
    this.current = Buffer.from(initial);
  }

  /** Takes note of every sector that differs, so it also sees what native threads have written. */
  observe(bytes, from = 0, to = bytes.length) {
    if (bytes.length !== this.current.length) {
      this.current = Buffer.concat([this.current], bytes.length);
      this.events.push({ size: bytes.length });
    }
    for (let at = from - (from % SECTOR); at < to; at += SECTOR) {
      const isRunUnchanged =
        at % RUN === 0 && at + RUN <= to && bytes.compare(this.current, at, at + RUN, at, at + RUN) === 0;
      if (isRunUnchanged) {
        at += RUN - SECTOR;
        continue;
      }
      if (bytes.compare(this.current, at, at + SECTOR, at, at + SECTOR) === 0) continue;
      const sector = Buffer.from(bytes.subarray(at, at + SECTOR));
      this.events.push({ at, sector });
      this.current.set(sector, at);
    }
  }

  flush() {
    this.events.push({ flush: true });
  }

  /** The disk after the first `cut` events. Since the last flush, each sector has any of its versions, or none. */
  replay(cut, { below, pick }) {
    const events = this.events.slice(0, cut);
    const durable = events.findLastIndex(({ flush }) => flush);
    const keptOfTen = pick([0, 1, 5, 9, 10]);
    let disk = Buffer.from(this.initial);
    events.forEach(({ size, at, sector }, index) => {
      if (index > durable && below(10) >= keptOfTen) return;
      if (size !== undefined) disk = Buffer.concat([disk], size);
      else if (sector && at < disk.length) disk.set(sector, at);
    });
    return disk;
  }

  /** As often beside a flush, where little is written and much depends on it, as anywhere else. */
  randomCut({ below, pick }) {
    this.flushes ??= this.events.flatMap(({ flush }, index) => (flush ? [index] : []));
    return below(2) || this.flushes.length === 0
      ? below(this.events.length + 1)
      : Math.max(pick(this.flushes) + 1 - below(3), 0);
  }
}

/** `skipsFlush` is asked about each flush by number, to show that the harness notices one that is missing. */
export function recordedHost(host, skipsFlush = () => false) {
  const recording = new Recording(readFileSync(host.path));
  const observe = () => recording.observe(readFileSync(host.path));
  let flushes = 0;
  const recorded = Object.create(host);
  recorded.write = (bytes, offset) => {
    host.write(bytes, offset);
    observe();
  };
  recorded.flush = async () => {
    observe();
    if (!skipsFlush(flushes)) recording.flush();
    flushes++;
  };
  return { host: recorded, recording, observe };
}
