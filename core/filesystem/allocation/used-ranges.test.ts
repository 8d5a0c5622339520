import { expect, it } from 'vitest';
import { lacks } from '../../../e2e/support/requirements';
import { KIB, MIB, readBytes } from '../bytes';
import { subtractRanges, totalBytes, unionOf } from '../ranges';
import { memoryDevice } from '../testing/devices';
import { runPeer } from '../testing/peers';
import { expectIntact, sampleFilesystem, scribble } from '../testing/samples';
import { usedRanges } from './used-ranges';

const ext = (options) => ({ family: 'ext', size: 40 * MIB, args: options.split(' ') });
const EXT_SHAPES = {
  ext4: ext('-b 1024'),
  ext2: ext('-t ext2 -b 2048 -g 2048'),
  'ext4 without flex_bg': ext('-b 4096 -g 1024 -O ^flex_bg'),
  'ext4 with packed tables': ext('-b 4096 -g 1024 -E packed_meta_blocks=1'),
  'ext4 with meta_bg': ext('-b 1024 -g 1024 -O meta_bg,^resize_inode'),
  'ext4 with sparse_super2': ext('-b 1024 -g 2048 -O sparse_super2'),
  'ext4 with bigalloc': ext('-b 4096 -C 16384 -g 512 -O bigalloc'),
  'ext4 with bigalloc and meta_bg': ext('-b 1024 -C 4096 -g 256 -O bigalloc,meta_bg,^resize_inode'),
};
const SHAPES = {
  ...EXT_SHAPES,
  FAT12: { family: 'fat', size: 2 * MIB },
  FAT32: { family: 'fat', size: 36 * MIB, clusterBytes: 512 },
  exFAT: { family: 'exfat', size: 8 * MIB },
  NTFS: { family: 'ntfs', size: 16 * MIB },
};

const unusedRanges = (device) => subtractRanges([{ start: 0, end: device.size }], usedRanges(device));

it.for(Object.keys(SHAPES))('%s needs nothing but its used ranges', async (name, { skip }) => {
  const shape = SHAPES[name];
  skip(shape.family === 'exfat' && Boolean(lacks('root')));
  const { device, files } = await sampleFilesystem(shape, 0.4);
  const unused = unusedRanges(device);
  expect(totalBytes(unused)).toBeGreaterThan(shape.size * 0.3);
  scribble(device, unused);
  expectIntact(shape, device.path, files);
  if (shape.family === 'ntfs') expect(readBytes(device, device.size - 512, 512)).toEqual(readBytes(device, 0, 512));
});

it.each(Object.keys(EXT_SHAPES))('agrees with dumpe2fs on what is free in %s', async (name) => {
  const { device } = await sampleFilesystem(EXT_SHAPES[name], 0.1);
  const report = runPeer('dumpe2fs', device.path);
  const blockBytes = Number(/^Block size: +(\d+)/m.exec(report)[1]);
  const clusterBytes = Number(/^Cluster size: +(\d+)/m.exec(report)?.[1] ?? blockBytes);
  const lists = [...report.matchAll(/^ {2}Free blocks: (.+)$/gm)].flatMap((match) => match[1].split(', '));
  const free = lists.map((list) => {
    const [first, last = first] = list.split('-').map(Number);
    return { start: first * blockBytes, end: last * blockBytes + clusterBytes };
  });
  expect(unusedRanges(device)).toEqual(unionOf(free));
});

it('knows nothing of other contents', () => {
  expect(usedRanges(memoryDevice(Buffer.alloc(128 * KIB)))).toBeUndefined();
});
