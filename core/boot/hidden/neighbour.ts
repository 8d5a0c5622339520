// The partition that would hold a hidden system. It is looked for at each start, since no record may name it.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { UNIT_BYTES } from '../../format/layout';
import { listKernelFolder, readKernelFile } from '../../os/kernel';
import { tryProgram } from '../../os/programs';
import { partitionPath, readPartition } from '../partitions';
import type { SystemLayout, SystemPartition } from '../record';
import { couldBeOuter } from './search';

export const idsOf = ({ volumes, swaps, boot, esp }: SystemLayout): string[] =>
  [...volumes, ...swaps, boot, ...(esp ? [esp] : [])].map(({ id }) => id);

/** A logical volume is where its partition is. */
function placeOf(id: string): { disk: string; start: number; bytes: number } | undefined {
  if (!existsSync(partitionPath({ id }))) return undefined;
  const own = join('/sys/class/block', basename(realpathSync(partitionPath({ id }))));
  const [below] = listKernelFolder(join(own, 'slaves'));
  const folder = realpathSync(below ? join(own, 'slaves', below) : own);
  const bytesOf = (name: string): number => Number(readKernelFile(join(folder, name))) * UNIT_BYTES;
  return { disk: dirname(folder), start: bytesOf('start'), bytes: bytesOf('size') };
}

/** The first after root that is not the system's own and could be a volume. With root gone, the first anywhere. */
export async function findNeighbour(layout: SystemLayout): Promise<SystemPartition | undefined> {
  await tryProgram('udevadm', ['settle']);
  const [root] = layout.volumes;
  const from = placeOf(root.id);
  const following = listKernelFolder('/dev/disk/by-partuuid')
    .filter((id) => !idsOf(layout).includes(id))
    .flatMap((id) => [placeOf(id)].flatMap((place) => (place ? { id, ...place } : [])))
    .filter(({ disk, start }) => !from || (disk === from.disk && start > from.start))
    .sort((one, other) => one.start - other.start);
  for (const { id, bytes } of following) {
    // One that cannot be read must not stop the prompt.
    if (await readPartition({ id }, couldBeOuter).catch(() => false)) return { name: root.name, id, bytes };
  }
  return undefined;
}
