// Finishes an interrupted growth of FAT or exFAT by release 0.1 or 0.2. Those releases left the filesystem's new head
// (its boot sectors and tables) at the device's end, and a marker in place of the boot sector until the head had been
// copied to its place.
import type { BlockDevice } from '../block-device';
import { MIB, readBytes } from '../bytes';
import { Damage } from '../driver/refusal';
import type { Flush } from '../driver/store';

const SECTOR = 512;
const MAGIC = Buffer.from('COFFER GROWTH 1\0');

/** Whether the device starts with the marker of an interrupted growth. Throws the device's error. */
export const growthIsPending = (device: BlockDevice): boolean => readBytes(device, 0, MAGIC.length).equals(MAGIC);

/** Copies the waiting head to its place, the boot sector last. Throws `Damage` if the marker makes no sense. */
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
