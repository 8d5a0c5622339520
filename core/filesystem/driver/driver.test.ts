import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../../e2e/support/requirements';
import { Recording } from '../../rewrite/testing/power-cut';
import { GIB, KIB, MIB } from '../bytes';
import { formatExfat } from '../exfat/format';
import { formatFat } from '../fat/format';
import { planGrowth } from '../grow/grow';
import { recover } from '../recovery';
import { fileDevice, imageDevice, memoryDevice } from '../testing/devices';
import { differences, Driver, randomStep, seededRandom } from '../testing/driver';
import { fsck, peerSnapshot } from '../testing/peers';

const SHAPES = [
  { name: 'FAT12', kind: 'fat', size: 1 * MIB, clusterBytes: 512 },
  { name: 'FAT16', kind: 'fat', size: 6 * MIB, clusterBytes: 512 },
  { name: 'FAT32', kind: 'fat', size: 34 * MIB, clusterBytes: 512 },
  { name: 'exFAT', kind: 'exfat', size: 2 * MIB, clusterBytes: 1024 },
];

function formatted(device, { kind, clusterBytes }) {
  (kind === 'fat' ? formatFat : formatExfat)(device, { clusterBytes });
  return device;
}

async function churn(device, model, random, steps) {
  const driver = new Driver(device);
  for (let step = 0; step < steps; step++) {
    try {
      randomStep(driver, model, random);
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
    }
    if (random.below(25) === 0) await driver.store.commit();
  }
  expect(differences(driver.snapshot(), model)).toEqual([]);
  await driver.store.close();
}

describe.each(SHAPES)('$name', (shape) => {
  const needsRoot = shape.kind === 'exfat' && lacks('root');

  it.skipIf(needsRoot).each([1, 2])(
    'agrees with a model, fsck and another driver after 4,000 operations (seed %d)',
    async (seed) => {
      const device = formatted(imageDevice(shape.size, { head: Buffer.alloc(MIB, 0xaa) }), shape);
      const model = new Map();
      const random = seededRandom(seed);
      for (let mount = 0; mount < 4; mount++) {
        await churn(device, model, random, 1000);
        fsck(shape.kind, device.path);
      }
      expect(model.size).toBeGreaterThan(20);
      expect(differences(peerSnapshot(shape.kind, device.path), model)).toEqual([]);

      const driver = new Driver(device);
      for (const path of [...model.keys()].sort().reverse()) driver.remove(path);
      await driver.store.close();
      const empty = new Driver(formatted(imageDevice(shape.size), shape)).store;
      const rootGrowth =
        driver.store.heap.clustersFor(driver.store.root.size) -
        (empty.heap.geometry.rootCluster ? 1 : driver.store.heap.clustersFor(empty.root.size));
      expect(new Driver(device).store.map.free).toBe(empty.map.free - rootGrowth);
    },
  );

  it.skipIf(needsRoot).each([1.2, 3, 40])('keeps every file when it grows %d times', async (factor) => {
    const device = formatted(imageDevice(shape.size), shape);
    const model = new Map();
    await churn(device, model, seededRandom(3), 600);
    const size = Math.round((shape.size * factor) / 512) * 512;
    fs.truncateSync(device.path, size);
    const larger = fileDevice(device.path);
    planGrowth(larger, { oldSize: shape.size, mayUseFreeSpace: true })();
    fsck(shape.kind, device.path);
    expect(new Driver(larger).store.heap.geometry.totalBytes).toBeGreaterThan(Math.min(size * 0.98, 32 * MIB));
    await churn(larger, model, seededRandom(4), 100);
    expect(differences(peerSnapshot(shape.kind, device.path), model)).toEqual([]);
  });

  it('never hangs or throws anything but an errno on damaged metadata', async () => {
    const clean = formatted(memoryDevice(Buffer.alloc(shape.size)), shape);
    const random = seededRandom(5);
    await churn(clean, new Map(), random, 200);
    const { tableOffset, heapOffset } = new Driver(clean).store.heap.geometry;
    const places = [
      [0, 128],
      [tableOffset, 600],
      [heapOffset - 16 * KIB, 48 * KIB],
    ];
    let refused = 0;
    for (let run = 0; run < Number(process.env.COFFER_FUZZ_RUNS ?? (shape.size > 8 * MIB ? 30 : 150)); run++) {
      const device = memoryDevice(Buffer.from(clean.bytes));
      for (let flips = random.pick([1, 4, 60]); flips > 0; flips--) {
        const [start, length] = random.pick(places);
        device.bytes[Math.max(start, 0) + random.below(length)] = random.pick([0, 2, 0xff, random.below(256)]);
      }
      try {
        const driver = new Driver(device);
        for (const [, node] of [...driver.walk()]) driver.contents.planRead(node, 0, MIB);
        driver.write(driver.create('new'), Buffer.alloc(5000));
        await driver.store.close();
      } catch (error) {
        expect(error.code, error.stack).toMatch(/^(EIO|ENOSPC)$/);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(0);
  });
});

it.each([SHAPES[0], { ...SHAPES[1], size: 3 * MIB }, SHAPES[3]])(
  'an interruption of $name leaks clusters at worst',
  async (shape) => {
    const device = formatted(memoryDevice(Buffer.alloc(shape.size)), shape);
    const model = new Map();
    const random = seededRandom(6);
    await churn(device, model, random, 150);
    const recording = new Recording(device.bytes);
    const driver = new Driver({
      ...device,
      write(from, offset) {
        device.write(from, offset);
        recording.observe(device.bytes, offset, offset + from.length);
      },
      flush: () => recording.flush(),
    });
    for (let round = 0; round < 40; round++) {
      const untouched = new Map(model);
      const begin = recording.events.length;
      for (let step = 0; step < 8; step++) for (const path of randomStep(driver, model, random)) untouched.delete(path);
      await driver.store.commit();
      for (let trial = 0; trial < 25; trial++) {
        const reach = Math.min(recording.events.length - begin + 1, random.pick([30, 1000]));
        const left = memoryDevice(recording.replay(recording.events.length - random.below(reach), random));
        recover(left);
        const after = new Driver(left);
        const found = after.snapshot();
        expect(differences(found, untouched).filter((path) => untouched.has(path))).toEqual([]);
        const owned = [...after.walk()]
          .flatMap(([, node]) => after.store.heap.chainOf(node).slice(0))
          .flatMap(({ first, count }) => Array.from({ length: count }, (_, index) => first + index));
        expect([new Set(owned).size, owned.every((cluster) => after.store.map.isUsed(cluster))]).toEqual([
          owned.length,
          true,
        ]);
      }
    }
  },
);

describe('limits and damage', () => {
  it('stops a FAT file at 4 GiB', () => {
    const driver = new Driver(formatted(imageDevice(5 * GIB), { kind: 'fat' }));
    const node = driver.create('big');
    expect(() => driver.resize(node, 4 * GIB)).toThrow('EFBIG');
    expect(driver.contents.planWrite(node, 4 * GIB - 10, 100).length).toBe(9);
  });

  it('fills every entry of a FAT folder, whatever the length of the names', async () => {
    const device = formatted(imageDevice(8 * MIB), SHAPES[1]);
    const driver = new Driver(device);
    const create = (index) => driver.create(`papers/${String(index).padEnd(100, 'x')}`);
    driver.create('papers', 'directory');
    // Each name takes nine of the 65,536 entries, and `.` and `..` take two.
    for (let index = 0; index < 7281; index++) create(index);
    expect(() => create(7281)).toThrow('ENOSPC');
    await driver.store.close();
    expect([...new Driver(device).walk()]).toHaveLength(7282);
  });

  it('keeps exFAT entries within a sector, and packs those of a very large folder', () => {
    const driver = new Driver(formatted(memoryDevice(Buffer.alloc(8 * MIB)), SHAPES[3]));
    const places = Array.from({ length: 4200 }, (_, index) => driver.create(String(index).padEnd(100, 'x')).entryIndex);
    // Each takes nine entries. One more is passed over where the first two would lie in different sectors.
    const steps = places.slice(1).map((place, index) => place - places[index]);
    expect([new Set(steps.slice(5, 100)), new Set(steps.slice(-50))]).toEqual([new Set([16]), new Set([9, 10])]);
  });

  it.each([SHAPES[0], SHAPES[3]])('repeats an unflushed commit that has failed, on $name', async (shape) => {
    for (let failing = 0, hasFailed = true; hasFailed; failing++) {
      const device = formatted(memoryDevice(Buffer.alloc(shape.size)), shape);
      let writesLeft = Infinity;
      const driver = new Driver({
        ...device,
        write(from, offset) {
          writesLeft--;
          if (writesLeft === -1) throw Object.assign(new Error('write'), { code: 'EIO' });
          device.write(from, offset);
        },
      });
      driver.create('first');
      await driver.store.commit();
      for (let index = 0; index < 6; index++) {
        driver.write(driver.create(`new file ${index}`), Buffer.alloc(2000, index));
      }
      writesLeft = failing;
      try {
        driver.store.commitUnflushed();
        hasFailed = false;
      } catch (error) {
        expect([error.code, driver.store.mayCommitUnflushed]).toEqual(['EIO', false]);
        await driver.store.commit();
      }
      expect(differences(new Driver(device).snapshot(), driver.snapshot())).toEqual([]);
    }
  });

  it("reads zeros beyond exFAT's valid length, and writes them before data that follows", async () => {
    const device = formatted(memoryDevice(Buffer.alloc(2 * MIB)), SHAPES[3]);
    const writer = new Driver(device);
    writer.write(writer.create('file'), Buffer.alloc(5000, 1));
    writer.find('file').validSize = 10;
    await writer.store.close();
    const driver = new Driver(device);
    const expected = Buffer.alloc(5000).fill(1, 0, 10);
    expect(driver.read(driver.find('file'))).toEqual(expected);
    driver.write(driver.find('file'), Buffer.of(2), 4000);
    expect(driver.read(driver.find('file'))).toEqual(expected.fill(2, 4000, 4001));
  });

  it('keeps the dirty flag, and refuses names that Windows could not open', async () => {
    const device = formatted(imageDevice(MIB), SHAPES[0]);
    const driver = new Driver(device);
    for (const name of ['a:b', 'a\tb', '...']) expect(() => driver.create(name)).toThrow('EINVAL');
    expect(() => driver.create('x'.repeat(256))).toThrow('ENAMETOOLONG');
    driver.create('file');
    await driver.store.commit();
    expect(() => fsck('fat', device.path)).toThrow('Dirty bit');
    await driver.store.close();
    fsck('fat', device.path);
  });

  it('gives an I/O error for a looping chain, and then writes no more', async () => {
    const device = formatted(imageDevice(MIB), SHAPES[0]);
    const writer = new Driver(device);
    writer.write(writer.create('file'), Buffer.alloc(5000));
    await writer.store.close();
    writer.store.heap.table.write({ first: 5, count: 1 }, () => 3);
    const driver = new Driver(device);
    expect(() => driver.read(driver.find('file'))).toThrow(expect.objectContaining({ code: 'EIO' }));
    expect(() => driver.create('other')).toThrow('EROFS');
  });
});
