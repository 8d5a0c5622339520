// Power cuts under a driver that orders nothing: mtools adds files, and only some of the changed sectors are kept.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fatInspector } from '../../volume/health/fat';
import { MIB } from '../bytes';
import { formatFat } from '../fat/format';
import { clusterOffset } from '../geometry';
import { markLeftOpen } from '../recovery';
import { imageDevice, scratchFolder } from '../testing/devices';
import { Driver, seededRandom } from '../testing/driver';
import { fsck, runPeer } from '../testing/peers';

const SECTOR = 512;
const OLD = Buffer.alloc(5000, 'stored long before ');
const CUTS = 20;

/** A dirty filesystem with one old file, and the sectors that adding new files would change. */
function beforeNewFiles(size) {
  const { below } = seededRandom(size);
  // Free clusters of an encrypted volume read as random bytes.
  const noise = Buffer.from(Array.from({ length: 65_521 }, () => below(256)));
  const device = imageDevice(size, { head: Buffer.alloc(MIB, noise) });
  formatFat(device, { clusterBytes: SECTOR });
  const source = scratchFolder();
  fs.writeFileSync(join(source, 'old'), OLD);
  runPeer('mcopy', '-i', device.path, join(source, 'old'), '::/');
  markLeftOpen(device, true);
  const before = fs.readFileSync(device.path).subarray(0, MIB);

  fs.mkdirSync(join(source, 'album'));
  for (let number = 0; number < 12; number++) {
    fs.writeFileSync(join(source, `album/Picture number ${number}.jpeg`), Buffer.alloc(3000, `${number} `));
  }
  fs.writeFileSync(join(source, 'film'), Buffer.alloc(70_000, 'film '));
  runPeer('mcopy', '-s', '-i', device.path, join(source, 'album'), join(source, 'film'), '::/');
  const after = fs.readFileSync(device.path).subarray(0, MIB);
  const changed = [];
  for (let at = 0; at < MIB; at += SECTOR) {
    if (after.compare(before, at, at + SECTOR, at, at + SECTOR) !== 0) changed.push(at);
  }
  return { device, before, after, changed, geometry: new Driver(device).store.heap.geometry };
}

describe.each([
  ['FAT16', 3 * MIB],
  ['FAT32', 34 * MIB],
])('%s after a power cut', (_name, size) => {
  it('is mended without a repair, whichever sectors of the new files were stored', async () => {
    const { device, before, after, changed, geometry } = beforeNewFiles(size);
    const { tableOffset, tableBytes } = geometry;
    const target = { device, operation: {} };
    for (let cut = 1; cut <= CUTS; cut++) {
      const { below } = seededRandom(cut * 7919);
      const stored = new Set(changed.filter(() => below(2) === 0));
      device.write(before, 0);
      for (const at of changed) {
        // A driver writes both copies of a table's sector together.
        const isSpare = at >= tableOffset + tableBytes && at < tableOffset + 2 * tableBytes;
        if (stored.has(isSpare ? at - tableBytes : at)) device.write(after.subarray(at, at + SECTOR), at);
      }
      markLeftOpen(device, true);

      expect(await fatInspector.inspect(target, 'quick'), `cut ${cut}`).toEqual({ condition: 'filesystem-dirty' });
      await fatInspector.mend(target);
      expect(await fatInspector.inspect(target, 'full'), `cut ${cut}`).toEqual({});
      expect(new Driver(device).snapshot().get('old')).toEqual(OLD);
      fsck('fat', device.path);
    }
  });

  it('is left to a repair where only the first table has lost a chain', async () => {
    const { device, geometry } = beforeNewFiles(size);
    device.write(Buffer.alloc(SECTOR - 16), geometry.tableOffset + 16);
    markLeftOpen(device, true);
    expect(await fatInspector.inspect({ device }, 'quick')).toEqual({ condition: 'filesystem-damaged' });
  });

  it('is left to a repair where one entry of a directory is garbled', async () => {
    const { device, geometry } = beforeNewFiles(size);
    const { first } = new Driver(device).find('album');
    device.write(Buffer.alloc(32, 0xc1), clusterOffset(geometry, first) + 64);
    markLeftOpen(device, true);
    expect(await fatInspector.inspect({ device }, 'quick')).toEqual({ condition: 'filesystem-damaged' });
  });
});

it("clears the sectors of a new directory's cluster that were never written", async () => {
  const device = imageDevice(MIB);
  formatFat(device, { clusterBytes: 4 * SECTOR });
  const source = scratchFolder();
  fs.mkdirSync(join(source, 'album'));
  fs.writeFileSync(join(source, 'album/synced'), OLD);
  runPeer('mcopy', '-s', '-i', device.path, join(source, 'album'), '::/');
  markLeftOpen(device, true);
  const driver = new Driver(device);
  const [{ start, size }] = driver.store.heap.extentsOf(driver.find('album'), SECTOR, 3 * SECTOR);
  device.write(seededRandom(1).bytes(size), start);
  await fatInspector.mend({ device, operation: {} });
  expect(fs.readFileSync(device.path).subarray(start, start + size)).toEqual(Buffer.alloc(size));
  expect(new Driver(device).snapshot().get('album/synced')).toEqual(OLD);
});
