import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../../e2e/support/requirements';
import { roundUp } from '../../format/layout';
import { usedRanges } from '../../filesystem/allocation/used-ranges';
import { KIB, MIB, readBytes } from '../../filesystem/bytes';
import { Overlay } from '../../filesystem/journal/overlay';
import { probeFilesystem, readHead } from '../../filesystem/probe';
import { subtractRanges, totalBytes } from '../../filesystem/ranges';
import { filesystemBytes } from '../../filesystem/size';
import { fileDevice } from '../../filesystem/testing/devices';
import { runPeer } from '../../filesystem/testing/peers';
import { expectIntact, sampleFilesystem, scribble } from '../../filesystem/testing/samples';
import { resizerFor } from '.';

const ext = (options) => ({ family: 'ext', size: 36 * MIB, args: options.split(' ') });
const SHAPES = {
  ext2: ext('-t ext2 -b 1024 -g 2048 -N 256'),
  ext4: ext('-b 1024 -g 2048'),
  'ext4 with packed tables': ext('-b 4096 -g 1024 -E packed_meta_blocks=1,lazy_itable_init=0'),
  'ext4 with meta_bg': ext('-b 1024 -g 1024 -O meta_bg,^resize_inode'),
  'ext4 with bigalloc': ext('-b 4096 -C 16384 -g 512 -O bigalloc'),
  NTFS: { family: 'ntfs', size: 24 * MIB },
  'NTFS with small clusters': { family: 'ntfs', size: 24 * MIB, args: ['-c', '512'] },
  'NTFS with large clusters': { family: 'ntfs', size: 36 * MIB, args: ['-c', '65536'] },
  FAT16: { family: 'fat', size: 8 * MIB, clusterBytes: KIB },
  FAT32: { family: 'fat', size: 36 * MIB, clusterBytes: 512 },
  exFAT: { family: 'exfat', size: 12 * MIB },
};

const resizerOf = (device) => resizerFor(probeFilesystem(device));
const unusedRanges = (device) => subtractRanges([{ start: 0, end: device.size }], usedRanges(device));
const contentsOf = (device, ranges) =>
  Buffer.concat(ranges.map(({ start, end }) => readBytes(device, start, end - start)));

/** Resizes on an overlay and applies that to the image. Returns the new device, and how much had to be gathered. */
async function resize(device, request) {
  const unused = unusedRanges(device);
  fs.truncateSync(device.path, Math.max(device.size, request.size));
  const base = fileDevice(device.path);
  using overlay = new Overlay(base, unused);
  await resizerOf(device).resize(overlay, request, {});
  const changes = overlay.changes();
  for (const { offset, bytes } of changes) base.write(bytes, offset);
  fs.truncateSync(device.path, request.size);
  const resized = fileDevice(device.path);
  await resizerOf(device).check(resized, {});
  const size = filesystemBytes(probeFilesystem(resized), readHead(resized));
  expect(size).toBeLessThanOrEqual(request.size);
  expect(size).toBeGreaterThan(request.size * 0.9);
  return { resized, gatheredBytes: changes.length * 4 * KIB };
}

describe.skipIf(lacks('root')).each(Object.keys(SHAPES))('%s', (name) => {
  const shape = SHAPES[name];

  it('grows twice without changing an unused byte before the old end, and shrinks again', async () => {
    const sample = await sampleFilesystem(shape, 0.2);
    let { device } = sample;
    for (const factor of [2, 2.5]) {
      const unused = unusedRanges(device);
      scribble(device, unused);
      const before = contentsOf(device, unused);
      const { resized } = await resize(device, { size: device.size * factor, sparedEnd: device.size });
      expect(contentsOf(resized, unused).equals(before)).toBe(true);
      device = resized;
    }
    expectIntact(shape, device.path, sample.files);
    await resize(device, { size: shape.size });
    expectIntact(shape, device.path, sample.files);
  });

  it('shrinks to within a few percent of its least size, and no further', async () => {
    const { device, files } = await sampleFilesystem(shape);
    scribble(device, unusedRanges(device));
    const least = await resizerOf(device).leastSize(device, {});
    expect(least).toBeLessThan(totalBytes(usedRanges(device)) * 1.05);
    const tooSmall = { size: roundUp(least * 0.9, 4 * KIB) };
    await expect(resizerOf(device).resize(new Overlay(device), tooSmall, {})).rejects.toThrow('shrink-no-room');
    const { gatheredBytes } = await resize(device, { size: roundUp(least * 1.02, 4 * KIB) });
    expect(gatheredBytes).toBeLessThan(shape.size / 8);
    expectIntact(shape, device.path, files);
  });

  it('fails its check when its tables are overwritten', async () => {
    const { device } = await sampleFilesystem(shape, 0.1);
    const resizer = resizerOf(device);
    scribble(device, [{ start: 2 * KIB, end: device.size }]);
    await expect(resizer.check(device, {})).rejects.toThrow('resize-check-failed');
  });
});

it.skipIf(lacks('root'))('leaves flex_bg in the backup superblocks of a grown ext4', async () => {
  const { device } = await sampleFilesystem(ext('-b 1024'), 0.1);
  await resize(device, { size: 2 * device.size, sparedEnd: device.size });
  for (const block of [8193, 7 * 8192 + 1]) {
    expect(runPeer('dumpe2fs', '-h', '-o', `superblock=${block}`, '-o', 'blocksize=1024', device.path)).toContain(
      'flex_bg',
    );
  }
});
