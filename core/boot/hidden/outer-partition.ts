// The partition that would hold a hidden system. It is looked for at each start, since no record may name it.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { UNIT_BYTES } from '../../format/layout';
import { listKernelFolder, readKernelFile } from '../../os/kernel';
import { tryProgram } from '../../os/programs';
import { isReadableAnd, partitionPath } from '../partitions';
import type { SystemLayout, SystemPartition } from '../record';
import { couldBeOuter } from './search';

/** Returns the ids of all the system's own partitions: its volumes, swap, /boot and the EFI system partition. */
export const partitionIdsOf = ({ volumes, swaps, boot, esp }: SystemLayout): string[] =>
  [...volumes, ...swaps, boot, ...(esp ? [esp] : [])].map(({ id }) => id);

/** Says where a partition lies on its disk. For a logical volume, that is where the partition under it lies. */
function placeOf(id: string): { disk: string; start: number; bytes: number } | undefined {
  if (!existsSync(partitionPath({ id }))) return undefined;
  const own = join('/sys/class/block', basename(realpathSync(partitionPath({ id }))));
  const [below] = listKernelFolder(join(own, 'slaves'));
  const folder = realpathSync(below ? join(own, 'slaves', below) : own);
  const bytesOf = (name: string): number => Number(readKernelFile(join(folder, name))) * UNIT_BYTES;
  return { disk: dirname(folder), start: bytesOf('start'), bytes: bytesOf('size') };
}

/**
 * Finds the first partition after root, on root's disk, that is not the system's own and could be a volume. If root is
 * gone, it looks on every disk. Partitions that cannot be read are skipped.
 */
export async function findOuterPartition(layout: SystemLayout): Promise<SystemPartition | undefined> {
  await tryProgram('udevadm', ['settle']);
  const [root] = layout.volumes;
  const from = placeOf(root.id);
  const following = listKernelFolder('/dev/disk/by-partuuid')
    .filter((id) => !partitionIdsOf(layout).includes(id))
    .flatMap((id) => {
      const place = placeOf(id);
      return place ? [{ id, ...place }] : [];
    })
    .filter(({ disk, start }) => !from || (disk === from.disk && start > from.start))
    .sort((one, other) => one.start - other.start);
  for (const { id, bytes } of following) {
    if (await isReadableAnd({ id }, couldBeOuter)) return { name: root.name, id, bytes };
  }
  return undefined;
}
