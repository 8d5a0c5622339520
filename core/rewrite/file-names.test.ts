import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { lacks } from '../../e2e/support/requirements';
import { usedRanges } from '../filesystem/allocation/used-ranges';
import { MIB } from '../filesystem/bytes';
import { subtractRanges } from '../filesystem/ranges';
import { sampleFilesystem } from '../filesystem/testing/samples';
import { filesAt } from './file-names';

/** How a directory entry for a-long-name-11.data starts. FAT stores the end of a long name first. */
const STORED_NAME = {
  fat: Buffer.concat([Buffer.of(0x42), Buffer.from('1.dat', 'utf16le')]),
  exfat: Buffer.from('a-long-name-11', 'utf16le'),
  ext: Buffer.from('a-long-name-11'),
};

function failingAt(device, offsets) {
  const read = (into, start) => {
    const isHit = offsets.some((offset) => offset >= start && offset < start + into.length);
    if (isHit) throw Object.assign(new Error('bad sector'), { code: 'EIO' });
    device.read(into, start);
  };
  return { ...device, readOnly: true, read };
}

describe.skipIf(lacks('root')).each(['fat', 'exfat', 'ext', 'ntfs'])('in %s', (family) => {
  const shape = { family, size: 8 * MIB };
  const namesAt = (device, offsets) => filesAt(failingAt(device, offsets), offsets, {});

  it('names the files at bad sectors, and none for free space or the first sectors', async () => {
    const { device, files } = await sampleFilesystem(shape, 0.3);
    const image = fs.readFileSync(device.path);
    const hit = [...files].filter(([, bytes]) => bytes).slice(-3);
    const offsets = hit.map(([, bytes]) => image.indexOf(bytes.subarray(0, 512)) + 100);
    expect(await namesAt(device, offsets)).toEqual(hit.map(([path]) => `/${path}`).sort());
    const [free] = subtractRanges([{ start: 0, end: device.size }], usedRanges(device));
    expect(await namesAt(device, [free.start])).toEqual([]);
    expect(await namesAt(device, [0, 1024])).toEqual([]);
  });

  it.skipIf(family === 'ntfs')('names a folder that cannot be read, and the files in others', async () => {
    const { device, files } = await sampleFilesystem(shape, 0.3);
    const image = fs.readFileSync(device.path);
    const other = 'folder-10/inner/a-long-name-10.data';
    const offsets = [image.lastIndexOf(STORED_NAME[family]), image.indexOf(files.get(other).subarray(0, 512))];
    expect(await namesAt(device, offsets)).toEqual([`/${other}`, '/folder-11/inner']);
  });
});
