// Where NTFS keeps its last cluster, from the file $Bitmap.
import type { BlockDevice } from '../block-device';
import { MIB } from '../bytes';
import { FILES, FileTable } from '../ntfs/file-table';
import { DATA } from '../ntfs/records';
import { usedBits } from './bitmap';

/** The offset after the last cluster in use. Throws `Damage` if the bitmap cannot be read. */
export function ntfsUsedEnd(device: BlockDevice): number {
  const table = new FileTable(device);
  const { clusterBytes, clusterCount } = table.geometry;
  const bitmap = table.require(FILES.bitmap, DATA);
  const size = Math.ceil(clusterCount / 8);
  let end = 0;
  for (let offset = 0; offset < size; offset += MIB) {
    const used = usedBits(table.read(bitmap, offset, Math.min(MIB, size - offset)), clusterCount - 8 * offset);
    if (used > 0) end = 8 * offset + used;
  }
  return end * clusterBytes;
}
