// The same work again and again, with the host failing one write or flush later each time.
import fs from 'node:fs';
import { expect, it, vi } from 'vitest';
import { toFailure } from '../base/errors';
import { seededRandom } from '../filesystem/testing/driver';
import { Recording } from './testing/power-cut';
import { lossIn, UNDERTAKINGS } from './testing/undertakings';

/** Further passes repeat the same calls, each after a key derivation. */
const WIPE_PASSES = 1;

/** Writes through the native module pass here too. */
const injected = vi.hoisted(() => ({ failures: undefined }));

vi.mock('../../native/addon/disk', async (original) => {
  const real = await original();
  const writing = (length, write, whole) =>
    injected.failures ? injected.failures.write(length, write, whole) : write(length);
  return {
    ...real,
    writeDisk: (disk, bytes, offset) =>
      writing(bytes.length, (part) => real.writeDisk(disk, bytes.subarray(0, part), offset)),
    zeroDisk: async (disk, length, offset) => writing(length, () => real.zeroDisk(disk, length, offset), true),
    flushDisk: async () => injected.failures?.flush(),
    flushDiskSync: () => injected.failures?.flush(),
  };
});

class Failures {
  calls = 0;

  /** `fault(call)` gives the errno with which that write or flush fails, if any. */
  constructor(path, random, fault) {
    Object.assign(this, { path, random, fault, durable: fs.readFileSync(path) });
  }

  /** One that fails has written some of its first sectors. */
  write(length, write, allOrNothing) {
    const code = this.fault(this.calls++);
    if (!code) return write(length);
    const part = 512 * this.random.below(Math.floor(length / 512));
    if (part > 0 && !allOrNothing) write(part);
    throw Object.assign(new Error('write'), { code });
  }

  /** One that fails has lost some of what it was to save. */
  flush() {
    const code = this.fault(this.calls++);
    if (code) {
      const recording = new Recording(this.durable);
      recording.observe(fs.readFileSync(this.path));
      fs.writeFileSync(this.path, recording.replay(recording.events.length, this.random));
    }
    this.durable = fs.readFileSync(this.path);
    if (code) throw Object.assign(new Error('flush'), { code });
  }

  async during({ host, work }) {
    const failing = Object.create(host);
    failing.write = (bytes, offset) => this.write(bytes.length, (part) => host.write(bytes.subarray(0, part), offset));
    failing.writeFrom = async (bytes, offset) => failing.write(bytes, offset);
    failing.flush = async () => this.flush();
    injected.failures = this;
    try {
      await work(failing);
      return 'finished';
    } catch (error) {
      return error.code ?? toFailure(error).code;
    } finally {
      injected.failures = undefined;
    }
  }
}

it.each(Object.keys(UNDERTAKINGS))('%s reports each failing call, and loses nothing', async (name) => {
  const undertaking = await UNDERTAKINGS[name](WIPE_PASSES);
  const { path } = undertaking;
  const before = fs.readFileSync(path);
  const healthy = new Failures(path, seededRandom(0), () => undefined);
  expect(await healthy.during(undertaking)).toBe('finished');
  expect(healthy.calls).toBeGreaterThan(3);

  for (let at = 0; at < healthy.calls; at++) {
    for (const code of ['ENOSPC', 'EIO']) {
      for (const last of [at, Infinity]) {
        const where = `${code} from call ${at} to ${last}`;
        fs.writeFileSync(path, before);
        const failures = new Failures(path, seededRandom(at), (call) => call >= at && call <= last && code);
        expect(await failures.during(undertaking), where).not.toBe('finished');
        expect(await lossIn(undertaking), where).toBeUndefined();
      }
    }
  }
});
