// The filesystem's head is replaced in one go: the new version waits at the device's end, and a marker in place of the
// boot sector says so until it has been copied.
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { Damage } from '../driver/refusal';
import type { Flush } from '../driver/store';

const SECTOR = 512;
const MAGIC = Buffer.from('COFFER GROWTH 1\0');

export const growthIsPending = (device: BlockDevice): boolean => readBytes(device, 0, MAGIC.length).equals(MAGIC);

export async function finishGrowth(device: BlockDevice, flush: Flush): Promise<void> {
  const marker = readBytes(device, 0, SECTOR);
  const [start, size] = [16, 24].map((offset) => Number(marker.readBigUInt64LE(offset)));
  if (size < SECTOR || start < size || start + size > device.size) throw new Damage('growth marker');
  for (let done = SECTOR; done < size; done += MIB) {
    device.write(readBytes(device, start + done, Math.min(MIB, size - done)), done);
  }
  await flush();
  device.write(readBytes(device, start, SECTOR), 0);
  await flush();
}

export async function replaceHead(device: BlockDevice, head: Buffer, start: number, flush: Flush): Promise<void> {
  for (let done = 0; done < head.length; done += MIB) device.write(head.subarray(done, done + MIB), start + done);
  await flush();
  const marker = Buffer.concat([MAGIC], SECTOR);
  marker.writeBigUInt64LE(BigInt(start), 16);
  marker.writeBigUInt64LE(BigInt(head.length), 24);
  device.write(marker, 0);
  await flush();
  await finishGrowth(device, flush);
}
