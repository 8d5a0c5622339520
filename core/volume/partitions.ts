// Serving one partition of a volume that holds a partition table.
import type { DiskLayout } from '../../native/addon/disk';
import { CofferError } from '../base/errors';
import { readPartitions, type Partition } from '../filesystem/partition-table';
import { UNIT_BYTES } from '../format/layout';
import type { MountOptions } from '../slots/request';
import { blockDeviceOf, withDisk } from './disk';
import type { Volume } from './gate';

function narrowed(layout: DiskLayout, { start, size }: Partition): DiskLayout {
  const within = (offset: number): number => Math.min(Math.max(offset - start, 0), size);
  const { protectedStart = 0, protectedSize, firstUnit = layout.start / UNIT_BYTES } = layout;
  return {
    ...layout,
    start: layout.start + start,
    size,
    firstUnit: firstUnit + start / UNIT_BYTES,
    encryptedSize: within(layout.encryptedSize ?? layout.size),
    protectedStart: within(protectedStart),
    protectedSize: protectedSize && within(protectedStart + protectedSize) - within(protectedStart),
  };
}

/**
 * Narrows `layout` to the partition that was asked for, or else to the only one with a filesystem. The layout stays
 * whole if no partition was asked for and either there is no table or nothing is to be mounted. Throws
 * 'no-partition-table', or 'partition-table' if not exactly one partition fits.
 */
export async function layoutToServe(
  { host, opened }: Volume,
  layout: DiskLayout,
  { partition, deviceOnly, nbdSocket }: MountOptions,
): Promise<DiskLayout> {
  if (partition === undefined && (deviceOnly || nbdSocket)) return layout;
  const view = { ...layout, readOnly: true };
  const all = await withDisk(host, opened, view, (disk) =>
    readPartitions(blockDeviceOf(disk, opened.header.sectorSize)),
  );
  if (partition === undefined && all.length === 0) return layout;
  const fitting = all.filter(({ number, filesystem }) => (partition === undefined ? filesystem : number === partition));
  if (fitting.length === 1) return narrowed(layout, fitting[0]);
  if (all.length === 0) throw new CofferError('no-partition-table');
  const partitions = all
    .map(({ number, filesystem }) => (filesystem ? `${number} (${filesystem})` : number))
    .join(', ');
  throw new CofferError('partition-table', { partitions });
}
