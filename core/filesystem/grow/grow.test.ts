import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../../e2e/support/requirements';
import { Recording } from '../../rewrite/testing/power-cut';
import { freeRunAtEnd } from '../allocation/free-run';
import { GIB, KIB, MIB, readBytes } from '../bytes';
import { formatExfat } from '../exfat/format';
import { formatFat } from '../fat/format';
import { fileDevice, imageDevice, memoryDevice } from '../testing/devices';
import { differences, Driver, randomStep, seededRandom } from '../testing/driver';
import { fsck, peerSnapshot, runPeer } from '../testing/peers';
import { planGrowth } from './grow';
import { finishGrowth, growthIsPending } from './journal';

const FORMATS = { fat: formatFat, exfat: formatExfat };
const NOISE = Buffer.alloc(2 * MIB, 0xa7);
const noFlush = () => {};
const geometryOf = (device) => new Driver(device).store.heap.geometry;

async function addFiles(device, model, random, steps) {
  const driver = new Driver(device);
  for (let step = 0; step < steps; step++) {
    try {
      randomStep(driver, model, random);
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
    }
  }
  await driver.store.close();
}

async function filesystem(kind, size, { steps = 0, random = seededRandom(1), clusterBytes } = {}) {
  const device = imageDevice(size, { head: NOISE });
  const model = new Map();
  FORMATS[kind](device, { clusterBytes, label: 'OUTER' });
  await addFiles(device, model, random, steps);
  return { device, model };
}

/** The most that a hidden volume could take. */
const freeRun = (device) => ({ start: device.size - freeRunAtEnd(device), end: device.size });

/** Grows the image, and returns the larger device and the ranges that were written. */
function grow(device, size, options = {}) {
  fs.truncateSync(device.path, size);
  const larger = fileDevice(device.path);
  const writes = [];
  const write = (bytes, start) => {
    writes.push({ start, end: start + bytes.length });
    larger.write(bytes, start);
  };
  planGrowth({ ...larger, write }, { oldSize: device.size, ...options })();
  return { larger, writes };
}

const within = (writes, range) =>
  writes.filter(({ start, end }) => Math.max(start, range.start) < Math.min(end, range.end));

function expectWhole(kind, device, model) {
  fsck(kind, device.path);
  expect(differences(new Driver(device).snapshot(), model)).toEqual([]);
  if (kind === 'fat' ? model.size > 0 : !lacks('root')) {
    expect(differences(peerSnapshot(kind, device.path), model)).toEqual([]);
  }
}

describe('a growth', () => {
  it.each([
    ['exfat', 10 * MIB, GIB, 4 * KIB],
    ['exfat', MIB, 100 * GIB, 4 * KIB],
    ['fat', 4 * MIB, 40 * MIB, 8 * KIB],
    ['fat', 4 * MIB, 5 * MIB, KIB],
    ['fat', 20 * MIB, 200 * MIB, 8 * KIB],
    ['fat', 66 * MIB, 99 * MIB, 4 * KIB],
    ['fat', 300 * MIB, 2 * GIB, 32 * KIB],
  ])('spares all the free space of an empty %s, from %d to %d bytes', async (kind, from, to, clusterBytes) => {
    const { device, model } = await filesystem(kind, from);
    const hidden = freeRun(device);
    const { larger, writes } = grow(device, to);
    expect(within(writes, hidden)).toEqual([]);
    expect(geometryOf(larger).clusterBytes).toBe(clusterBytes);
    expect(geometryOf(larger).totalBytes).toBeGreaterThan(to * 0.99);
    expectWhole(kind, larger, model);
    await addFiles(larger, model, seededRandom(2), 60);
    expectWhole(kind, larger, model);
  });

  it.each(['fat', 'exfat'])('spares the first free space of %s however often it grows', async (kind) => {
    const runs = Number(process.env.COFFER_FUZZ_RUNS ?? 20);
    let growths = 0;
    for (let seed = 1; seed <= runs; seed++) {
      const random = seededRandom(seed * 7919);
      const size = random.pick([1, 3, 9, 40, 70]) * MIB + random.below(64) * 512;
      const shape = { steps: random.pick([0, 5, 40, 400]), random, clusterBytes: random.pick([undefined, 1024, 4096]) };
      const made = await filesystem(kind, size, shape);
      const hidden = [];
      let { device } = made;
      for (let round = 0; round < 3; round++) {
        hidden.push(freeRun(device));
        const to = Math.round((device.size * random.pick([1.1, 1.5, 2, 7])) / 512) * 512;
        try {
          const { larger, writes } = grow(device, to);
          expect(
            hidden.flatMap((range) => within(writes, range)),
            `seed ${seed}`,
          ).toEqual([]);
          device = larger;
          growths++;
        } catch (error) {
          if (!['growth-needs-free-space', 'growth-too-large'].includes(error.code)) throw error;
          fs.truncateSync(device.path, device.size);
          hidden.pop();
        }
      }
      expectWhole(kind, device, made.model);
    }
    expect(growths).toBeGreaterThan(runs * 2);
  });

  it.each([
    ['fat', 'mkfs.fat'],
    ['exfat', 'mkfs.exfat'],
  ])('spares the free space of %s as %s lays it out', async (kind, program) => {
    const device = imageDevice(20 * MIB + 7 * 512);
    const model = new Map();
    runPeer(program, device.path);
    await addFiles(device, model, seededRandom(3), 30);
    const hidden = freeRun(device);
    const { larger, writes } = grow(device, 200 * MIB);
    expect(within(writes, hidden)).toEqual([]);
    expectWhole(kind, larger, model);
  });

  it.each([
    ['no table is small enough', 4 * MIB, 8 * GIB],
    ['the new space cannot hold the journal', 300 * MIB, 300 * MIB + 32 * KIB],
  ])('uses the old free space only if allowed, where %s', async (_, from, to) => {
    const { device, model } = await filesystem('fat', from, { steps: 30 });
    const plan = () => planGrowth({ ...device, size: to }, { oldSize: from });
    expect(plan).toThrow('growth-needs-free-space');
    const { larger } = grow(device, to, { mayUseFreeSpace: true });
    expectWhole('fat', larger, model);
  });

  it.each(['fat', 'exfat'])('catches up with a volume that has outgrown its %s', async (kind) => {
    const { device, model } = await filesystem(kind, 4 * MIB, { steps: 30 });
    const hidden = freeRun(device);
    const { larger, writes } = grow(device, 40 * MIB, { oldSize: 40 * MIB });
    expect(within(writes, hidden)).toEqual([]);
    expect(geometryOf(larger).totalBytes).toBeGreaterThan(39 * MIB);
    expect(grow(larger, 40 * MIB).writes).toEqual([]);
    expectWhole(kind, larger, model);
  });
});

it.each(['fat', 'exfat'])('finishes a growth of %s that an older release left, after any power cut', async (kind) => {
  const random = seededRandom(4);
  const { device, model } = await filesystem(kind, MIB, { steps: 12, random, clusterBytes: 512 });
  const oldHead = readBytes(device, 0, geometryOf(device).heapOffset);
  const { larger } = grow(device, 4 * MIB);
  const bytes = fs.readFileSync(larger.path);
  const headBytes = geometryOf(larger).heapOffset;
  const waitingAt = bytes.length - headBytes;
  bytes.copyWithin(waitingAt, 0, headBytes);
  bytes.set(oldHead.subarray(0, headBytes));
  bytes.fill(0, 0, 512).write('COFFER GROWTH 1\0');
  bytes.writeBigUInt64LE(BigInt(waitingAt), 16);
  bytes.writeBigUInt64LE(BigInt(headBytes), 24);

  const recording = new Recording(bytes);
  const write = (from, offset) => {
    bytes.set(from, offset);
    recording.observe(bytes, offset, offset + from.length);
  };
  await finishGrowth({ ...memoryDevice(bytes), write }, () => recording.flush());
  for (let run = 0; run < 30; run++) {
    const after = memoryDevice(recording.replay(recording.randomCut(random), random));
    if (growthIsPending(after)) await finishGrowth(after, noFlush);
    expect(differences(new Driver(after).snapshot(), model)).toEqual([]);
  }
});
