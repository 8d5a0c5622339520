// Data partitions that the owner has deleted or reformatted. Until the record lets go of them, every start misses them.
import { existsSync } from 'node:fs';
import { isNamed, type SystemDescription } from '../description';
import { storeRecord } from '../loader';
import { isRootEncrypted, readSystemRecord, type SystemRecord, type SystemVolume } from '../record';
import { SAVED_HEADERS, wipeSavedHeaders } from '../set-up';
import { listBlocks, readFstab } from '../survey';

type Disks = Pick<SystemDescription, 'blocks' | 'fstab'>;

/**
 * Returns those of the `closed` volumes whose partition now holds an unencrypted filesystem, or is gone and no longer
 * wanted by fstab. One that may still be encrypted is kept. While the encryption is under way, a filesystem of the
 * recorded size only waits for its turn, and each volume's place in the record leads to its saved header. So then
 * either all are retired or none is.
 */
export function retiredAmong(closed: SystemVolume[], { blocks, fstab }: Disks, isUnderWay: boolean): SystemVolume[] {
  const unmet = fstab.filter(({ source }) => !blocks.some((block) => isNamed(block, source)));
  function isRetired({ id, mountPoint, bytes }: SystemVolume): boolean {
    const block = blocks.find((each) => each.id === id);
    if (!block) return !unmet.some(({ target }) => target === mountPoint);
    return block.filesystem !== '' && !(isUnderWay && block.bytes === bytes);
  }
  const retired = closed.filter(isRetired);
  return isUnderWay && retired.length < closed.length ? [] : retired;
}

/** Returns the record without its retired volumes, and stores it if there were any. Throws as `storeRecord` does. */
export async function forgetRetiredVolumes(record: SystemRecord): Promise<SystemRecord> {
  if (!isRootEncrypted()) return record;
  const closed = record.volumes.filter(({ name }) => !existsSync(`/dev/mapper/${name}`));
  const disks = { blocks: await listBlocks(), fstab: await readFstab() };
  const retired = retiredAmong(closed, disks, existsSync(SAVED_HEADERS));
  if (retired.length === 0) return record;
  await wipeSavedHeaders(record, true);
  storeRecord({ ...record, volumes: record.volumes.filter((volume) => !retired.includes(volume)) });
  return readSystemRecord()!;
}
