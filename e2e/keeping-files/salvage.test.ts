// Repairing FAT and exFAT on plain images, with the system's checkers: no file that was whole may suffer.
import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import type { BlockDevice } from '../../core/filesystem/block-device';
import { GIB, MIB } from '../../core/filesystem/bytes';
import { formatExfat } from '../../core/filesystem/exfat/format';
import { formatFat } from '../../core/filesystem/fat/format';
import { imageDevice } from '../../core/filesystem/testing/devices';
import { Driver, seededRandom } from '../../core/filesystem/testing/driver';
import { requireProgram } from '../../core/os/programs';
import type { Inspected } from '../../core/volume/health/inspector';
import { CHECKERS } from '../../core/volume/health/repair';
import * as damage from '../support/damage';

type Image = BlockDevice & { path: string };

const SHAPES = [
  { name: 'FAT12', type: 'vfat', format: formatFat, size: MIB },
  { name: 'FAT16', type: 'vfat', format: formatFat, size: 3 * MIB },
  { name: 'FAT32', type: 'vfat', format: formatFat, size: 34 * MIB },
  { name: 'exFAT', type: 'exfat', format: formatExfat, size: 3 * MIB },
] as const;
const ROUNDS = 5;

function targetOf(device: Image): Inspected {
  return {
    device,
    operation: {},
    async run(program, args) {
      const { status, stdout, stderr } = spawnSync(requireProgram(program), [...args, device.path], {
        encoding: 'latin1',
      });
      return { status: status ?? -1, output: stdout + stderr };
    },
  };
}

/** Two folders of files. Returns the files of the one named `kept`, and where the other's entries begin. */
async function fill(device: Image): Promise<{ kept: Map<string, Buffer>; otherOffset: number }> {
  const driver = new Driver(device);
  const kept = new Map<string, Buffer>();
  const folders = ['other', 'kept'].map((name) => driver.create(name, 'directory'));
  for (let number = 0; number < 30; number++) {
    const bytes = Buffer.alloc(Math.min(device.size / 80, 40_000), `file ${number} `);
    driver.write(driver.create(`other/F${number}`), bytes);
    driver.write(driver.create(`kept/F${number}`), bytes);
    kept.set(`kept/F${number}`, bytes);
  }
  await driver.store.close();
  return { kept, otherOffset: driver.store.heap.extentsOf(folders[0], 0, 512)[0].start };
}

async function expectRepaired(type: 'vfat' | 'exfat', device: Image, kept: Map<string, Buffer>): Promise<void> {
  const output = await CHECKERS[type].repair!(targetOf(device));
  expect(await CHECKERS[type].check(targetOf(device)), output).toMatchObject({ verdict: 'sound' });
  const found = new Driver(device).snapshot();
  const harmed = [...kept].filter(([path, bytes]) => !found.get(path)?.equals(bytes)).map(([path]) => path);
  expect(harmed, output).toEqual([]);
}

describe.each(SHAPES)('repairing $name', ({ type, format, size }) => {
  async function filledImage(): Promise<{ device: Image } & Awaited<ReturnType<typeof fill>>> {
    const device = imageDevice(size);
    format(device, { clusterBytes: 512 });
    return { device, ...(await fill(device)) };
  }

  // A bad sector of an encrypted volume reads as random bytes.
  it("spares the other files when a folder's sector is garbled", async () => {
    for (let seed = 1; seed <= ROUNDS; seed++) {
      const { device, kept, otherOffset } = await filledImage();
      const random = seededRandom(seed);
      device.write(Buffer.from(Array.from({ length: 512 }, () => random.below(256))), otherOffset);
      await expectRepaired(type, device, kept);
    }
  });

  it.each([
    ['other/F3', 'kept/F3'],
    ['kept/F4', 'other/F4'],
  ])('keeps both files when %s has the clusters of %s', async (wrong, right) => {
    const { device, kept } = await filledImage();
    const driver = new Driver(device);
    const { heap, dialect } = driver.store;
    const node = driver.find(wrong);
    const entries = dialect.encode(node, driver.find(right));
    heap.write(
      heap.extentsOf(node.parent, (node.entryIndex + node.naming.entryCount) * 32 - entries.length, entries.length),
      entries,
    );
    expect(await CHECKERS[type].check(targetOf(device))).toMatchObject({ verdict: 'damaged' });
    kept.set(wrong, kept.get('kept/F' + wrong.at(-1))!).set(right, kept.get(wrong)!);
    await expectRepaired(type, device, kept);
  });

  it('finds the entries behind a sector of zeros', async () => {
    const { device, kept, otherOffset } = await filledImage();
    damage.zeroAt(device.path, otherOffset);
    await expectRepaired(type, device, kept.set('other/F29', kept.get('kept/F29')!));
  });
});

describe("FAT's largest file", () => {
  it.each([false, true])('keeps its size through a repair (other damage: %s)', async (isDamaged) => {
    const device = imageDevice(5 * GIB);
    formatFat(device, { clusterBytes: 32_768 });
    const driver = new Driver(device);
    const node = driver.create('PART');
    // Allocated and not written, so that the image stays sparse.
    driver.store.allocate(node, 4 * GIB - 1);
    node.size = 4 * GIB - 1;
    node.validSize = node.size;
    await driver.store.close();
    if (isDamaged) damage.makeDamaged(device.path);
    await CHECKERS.vfat.repair!(targetOf(device));
    expect(await CHECKERS.vfat.check(targetOf(device))).toMatchObject({ verdict: 'sound' });
    expect(new Driver(device).find('PART').size).toBe(4 * GIB - 1);
  });
});
