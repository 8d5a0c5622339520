// The same work again and again, with the host failing one write or flush later each time.
import fs from 'node:fs';
import { expect, it, vi } from 'vitest';
import { lacks } from '../../e2e/support/requirements';
import { toFailure } from '../base/errors';
import { seededRandom } from '../filesystem/testing/driver';
import { Recording } from './testing/power-cut';
import { lossIn, SCENARIOS } from './testing/scenarios';

/** Further passes repeat the same calls, each after a key derivation. */
const WIPE_PASSES = 1;
/** Each trial runs the work again, resizer and all, so only a thorough run tries up to this many failures. */
const TRIALS = process.env.COFFER_THOROUGH ? 1000 : 12;

vi.mock('../../native/addon/crypto', async (original) => {
  const { withQuickKeys } = await import('./testing/quick-keys');
  return withQuickKeys(await original());
});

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

  nextFault() {
    const code = this.fault(this.calls);
    this.calls++;
    return code;
  }

  /** One that fails has written some of its first sectors. */
  write(length, write, allOrNothing) {
    const code = this.nextFault();
    if (!code) return write(length);
    const part = 512 * this.random.below(Math.floor(length / 512));
    if (part > 0 && !allOrNothing) write(part);
    throw Object.assign(new Error('write'), { code });
  }

  /** One that fails has lost some of what it was to save. */
  flush() {
    const code = this.nextFault();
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

/** Each call failing with each error, once or from then on. If those are too many, a seeded sample of them. */
function chooseTrials(calls) {
  const trials = [];
  for (let first = 0; first < calls; first++) {
    for (const code of ['ENOSPC', 'EIO']) {
      trials.push({ code, first, last: first }, { code, first, last: Infinity });
    }
  }
  const random = seededRandom(calls);
  while (trials.length > TRIALS) {
    trials.splice(random.below(trials.length), 1);
  }
  return trials;
}

it.skipIf(lacks('root')).each(Object.keys(SCENARIOS))(
  '%s reports each failing call, and loses nothing',
  { timeout: 1_800_000 },
  async (name) => {
    const scenario = await SCENARIOS[name](WIPE_PASSES);
    const { path } = scenario;
    const before = fs.readFileSync(path);
    const healthy = new Failures(path, seededRandom(0), () => undefined);
    expect(await healthy.during(scenario)).toBe('finished');
    expect(healthy.calls).toBeGreaterThan(0);

    for (const { code, first, last } of chooseTrials(healthy.calls)) {
      const where = `${code} from call ${first} to ${last} of ${healthy.calls}`;
      fs.writeFileSync(path, before);
      const failures = new Failures(path, seededRandom(first), (call) => call >= first && call <= last && code);
      expect(await failures.during(scenario), where).not.toBe('finished');
      expect(await lossIn(scenario), where).toBeUndefined();
    }
  },
);
