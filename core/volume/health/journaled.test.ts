import { expect, it } from 'vitest';
import { freeRunAtEnd } from '../../filesystem/allocation/free-run';
import { MIB } from '../../filesystem/bytes';
import { formatFat } from '../../filesystem/fat/format';
import { memoryDevice } from '../../filesystem/testing/devices';
import { hostWith } from '../../rewrite/testing/images';
import { withPlainDisk } from '../disk';
import { withJournal } from './journaled';

const LABEL_OFFSET = 43;
const LABEL = Buffer.from('REPAIRED');

function emptyFat() {
  const device = memoryDevice(Buffer.alloc(MIB));
  formatFat(device, {});
  return { ...hostWith(device.bytes), before: device.bytes, free: freeRunAtEnd(device) };
}

it('keeps its journal out of the free space in which a hidden volume may lie', async () => {
  const { host, before, free } = emptyFat();
  await withPlainDisk(host, (disk) => withJournal(disk, {}, async ({ device }) => device.write(LABEL, LABEL_OFFSET)));
  expect(host.read(LABEL.length, LABEL_OFFSET)).toEqual(LABEL);
  expect(host.read(free, MIB - free).equals(before.subarray(MIB - free))).toBe(true);
});

it('applies nothing of a repair that fails halfway', async () => {
  const { host, before } = emptyFat();
  async function failingRepair({ device }) {
    device.write(LABEL, LABEL_OFFSET);
    throw new Error('killed');
  }
  await expect(withPlainDisk(host, (disk) => withJournal(disk, {}, failingRepair))).rejects.toThrow('killed');
  expect(host.read(MIB, 0).equals(before)).toBe(true);
});
