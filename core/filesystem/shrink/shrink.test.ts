import fs from 'node:fs';
import { expect, it } from 'vitest';
import { lacks } from '../../../e2e/support/requirements';
import { usedRanges } from '../allocation/used-ranges';
import { KIB, MIB } from '../bytes';
import { Store } from '../driver/store';
import { formatExfat } from '../exfat/format';
import { formatFat } from '../fat/format';
import { planGrowth } from '../grow/grow';
import { Overlay } from '../journal/overlay';
import { subtractRanges, totalBytes } from '../ranges';
import { examine } from '../recovery';
import { fileDevice, imageDevice } from '../testing/devices';
import { differences, Driver, randomStep, seededRandom } from '../testing/driver';
import { fsck, peerSnapshot, runPeer } from '../testing/peers';
import { expectIntact, sampleFilesystem } from '../testing/samples';
import { leastFatSize, shrinkFat } from './shrink';

const FORMATS = { fat: formatFat, exfat: formatExfat };
const geometryOf = (device) => new Store(device).heap.geometry;

function resized(device, size) {
  fs.truncateSync(device.path, size);
  return fileDevice(device.path);
}

async function shrink(device, size) {
  await shrinkFat(device, size);
  return resized(device, size);
}

/** Adds random files behind one that takes `share` of the free space and is then deleted, so that they lie far back. */
async function addFiles(device, model, random, steps, share) {
  const driver = new Driver(device);
  const { map, heap } = driver.store;
  try {
    driver.resize(driver.create('filler'), Math.floor(map.free * share) * heap.geometry.clusterBytes);
    for (let step = 0; step < steps; step++) randomStep(driver, model, random);
  } catch (error) {
    if (error.code !== 'ENOSPC') throw error;
  }
  await driver.store.commit();
  if (driver.find('filler')) driver.remove('filler');
  await driver.store.close();
}

it.each(['fat', 'exfat'])('keeps every file of %s through random growths and shrinks', async (kind) => {
  for (let seed = 1; seed <= Number(process.env.COFFER_FUZZ_RUNS ?? 8); seed++) {
    const random = seededRandom(seed * 7919);
    const model = new Map();
    let device = imageDevice(random.pick([3, 9, 40]) * MIB + random.below(64) * 512, { head: random.bytes(2 * MIB) });
    if (random.below(3) === 0 && device.size > 4 * MIB) runPeer(`mkfs.${kind}`, device.path);
    else FORMATS[kind](device, { clusterBytes: random.pick([512, 1024, 4096]), label: 'SHRUNK' });
    await addFiles(device, model, random, 60, 0.1);
    if (random.below(2) === 0) {
      const oldSize = device.size;
      device = resized(device, 2 * oldSize);
      planGrowth(device, { oldSize, mayUseFreeSpace: true })();
    }
    for (const share of [random.pick([0.99, 0.6, 0.1]), 0]) {
      await addFiles(device, model, random, 150, random.pick([0, 0.5, 0.9]));
      const least = leastFatSize(device);
      await expect(shrinkFat(device, least - 512), `seed ${seed}`).rejects.toThrow('shrink-no-room');
      device = await shrink(device, least + Math.floor(((geometryOf(device).totalBytes - least) * share) / 512) * 512);
      fsck(kind, device.path);
      expect(examine(device), `seed ${seed}`).toEqual({ damaged: false, leakedBytes: 0, needsRecovery: false });
      expect(differences(new Driver(device).snapshot(), model), `seed ${seed}`).toEqual([]);
    }
    if (kind === 'fat' || !lacks('root')) expect(differences(peerSnapshot(kind, device.path), model)).toEqual([]);
  }
});

it('goes from FAT32 to FAT16 to FAT12, and keeps the label', async () => {
  const shape = { family: 'fat', size: 40 * MIB, clusterBytes: 512 };
  const sample = await sampleFilesystem(shape, 0.04);
  let { device } = sample;
  for (const [size, tableBits] of [
    [34 * MIB, 28],
    [32.3 * MIB, 16],
    [3 * MIB, 16],
    [2 * MIB, 12],
  ]) {
    device = await shrink(device, Math.floor(size / 512) * 512);
    expect(geometryOf(device).tableBits).toBe(tableBits);
    expectIntact(shape, device.path, sample.files);
  }
  expect(runPeer('fatlabel', device.path).trim()).toBe('SAMPLE');
});

it.each(['fat', 'exfat'])('changes little that %s has in use when it shrinks a little', async (family) => {
  const { device } = await sampleFilesystem({ family, size: 40 * MIB, clusterBytes: 512 }, 0.9);
  using overlay = new Overlay(device, subtractRanges([{ start: 0, end: device.size }], usedRanges(device)));
  await shrinkFat(overlay, 35 * MIB);
  expect(totalBytes(overlay.writtenRanges())).toBeGreaterThan(MIB);
  expect(overlay.changes().length * 4 * KIB).toBeLessThan(128 * KIB);
});

it('keeps a bad cluster out of use', async () => {
  const shape = { family: 'fat', size: 8 * MIB, clusterBytes: KIB };
  const { device, files } = await sampleFilesystem(shape);
  const { heap, map } = new Store(device);
  const bad = map.take(1);
  heap.table.write(bad, () => heap.table.badMark);
  const smaller = await shrink(device, leastFatSize(device));
  const { table, geometry } = new Store(smaller).heap;
  expect(table.next(bad.first + (heap.geometry.heapOffset - geometry.heapOffset) / KIB)).toBe(table.badMark);
  expectIntact(shape, smaller.path, files);
});
