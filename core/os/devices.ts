// The machine's disks and partitions, from sysfs and udev's database. Nothing here opens a device.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { deviceNumber, listKernelFolder, mountTable, readKernelFile, unescapeKernelPath } from './kernel';
import type { MountEntry } from './kernel';

export interface HostDevice {
  path: string;
  /** The whole disk, for a partition. */
  parent?: string;
  size: number;
  sectorSize: number;
  model: string;
  label: string;
  /** The filesystem or partition table that it is known to hold. */
  contents: string;
  removable: boolean;
  readOnly: boolean;
  hasPartitions: boolean;
  /** Why the device, or one of its partitions, is busy. 'held' means that another device is built on it. */
  use?: 'system' | 'mounted' | 'swap' | 'held';
  mountPoints: string[];
}

const BLOCK = '/sys/class/block';
const SYSFS_SECTOR = 512;
const SYSTEM_MOUNTS = ['/', '/boot', '/boot/efi', '/efi', '/home', '/usr', '/var'];
const USES = ['system', 'swap', 'mounted', 'held'] as const;

const attribute = (name: string, file: string): string => readKernelFile(join(BLOCK, name, file));
const isPartition = (name: string): boolean => attribute(name, 'partition') !== '';
const parentOf = (name: string): string => basename(dirname(realpathSync(join(BLOCK, name))));
const partitionsOf = (name: string): string[] =>
  listKernelFolder(join(BLOCK, name)).filter((entry) => entry.startsWith(name) && isPartition(entry));

/** The kernel's name for a block device, whichever link leads to it. */
function kernelName(path: string): string | undefined {
  try {
    const status = statSync(path, { bigint: true });
    return status.isBlockDevice() ? basename(realpathSync(`/sys/dev/block/${deviceNumber(status.rdev)}`)) : undefined;
  } catch {
    return undefined;
  }
}

interface Usage {
  mounts: MountEntry[];
  swaps: (string | undefined)[];
}

function readUsage(): Usage {
  const swaps = readKernelFile('/proc/swaps').match(/^\/dev\/\S+/gm) ?? [];
  return { mounts: mountTable(), swaps: swaps.map((path) => kernelName(unescapeKernelPath(path))) };
}

/** Finds how a device is in use, including through its partitions and devices built on it, such as LVM and RAID. */
function useOf(name: string, usage: Usage): Pick<HostDevice, 'use' | 'mountPoints'> {
  const holders = listKernelFolder(join(BLOCK, name, 'holders'));
  const above = [...partitionsOf(name), ...holders].map((other) => useOf(other, usage));
  const number = attribute(name, 'dev');
  // Btrfs reports a device number of its own, so a mount is also matched by its source path.
  const own = usage.mounts.filter(
    (mount) => mount.number === number || (mount.source.startsWith('/dev/') && kernelName(mount.source) === name),
  );
  const mountPoints = [...own.map(({ point }) => point), ...above.flatMap((other) => other.mountPoints)];
  const applies = {
    system: mountPoints.some((point) => SYSTEM_MOUNTS.includes(point)),
    swap: usage.swaps.includes(name),
    mounted: mountPoints.length > 0,
    held: holders.length > 0,
  };
  return { mountPoints, use: USES.find((use) => applies[use] || above.some((other) => other.use === use)) };
}

function describe(name: string, usage: Usage): HostDevice {
  const disk = isPartition(name) ? parentOf(name) : name;
  const database = readKernelFile(`/run/udev/data/b${attribute(name, 'dev')}`);
  const property = (key: string): string => new RegExp(`^E:${key}=(.*)$`, 'm').exec(database)?.[1] ?? '';
  return {
    path: `/dev/${name}`,
    parent: disk === name ? undefined : `/dev/${disk}`,
    size: Number(attribute(name, 'size')) * SYSFS_SECTOR,
    sectorSize: Number(attribute(disk, 'queue/logical_block_size')) || SYSFS_SECTOR,
    model: attribute(disk, 'device/model') || attribute(disk, 'dm/name') || attribute(disk, 'loop/backing_file'),
    label: property('ID_FS_LABEL') || property('ID_PART_ENTRY_NAME'),
    contents: property('ID_FS_TYPE') || (disk === name ? property('ID_PART_TABLE_TYPE') : ''),
    removable: attribute(disk, 'removable') === '1' || realpathSync(join(BLOCK, disk)).includes('/usb'),
    readOnly: attribute(name, 'ro') === '1',
    hasPartitions: partitionsOf(name).length > 0,
    ...useOf(name, usage),
  };
}

/** Describes the disk or partition at `path`. Undefined if it is not a block device. */
export function describeDevice(path: string): HostDevice | undefined {
  const name = kernelName(path);
  return name ? describe(name, readUsage()) : undefined;
}

/**
 * Lists each disk, followed by its partitions. COFFER_DEVICES, a colon-separated list, narrows the list to those named.
 */
export function listDevices(): HostDevice[] {
  const named = process.env.COFFER_DEVICES?.split(':').flatMap((path) => kernelName(path) ?? []);
  const disks = named ?? listKernelFolder('/sys/block').filter((name) => !/^z?ram/.test(name));
  const usage = readUsage();
  return [...new Set(disks.flatMap((name) => [name, ...partitionsOf(name)]))]
    .filter((name) => Number(attribute(name, 'size')) > 0)
    .sort((left, right) => left.localeCompare(right, 'en', { numeric: true }))
    .map((name) => describe(name, usage));
}

/**
 * Returns a text that identifies the device at `path`, or the filesystem that a file at `path` is or would be on. It
 * includes the kernel's sequence number, which tells a disk from an earlier one with the same name. The text is empty
 * if not even the file's folder exists.
 */
export function diskIdentity(path: string): string {
  const place = [path, dirname(path)].find(existsSync);
  if (!place) return '';
  const status = statSync(place, { bigint: true });
  // On overlayfs a file reports the device of the layer that holds it, so the folder's device is used instead.
  const folder = status.isBlockDevice() ? undefined : statSync(dirname(path), { bigint: true });
  const number = deviceNumber(folder?.dev ?? status.rdev);
  const facts = ['diskseq', '../diskseq', 'start', 'size'].map((name) =>
    readKernelFile(`/sys/dev/block/${number}/${name}`),
  );
  return [number, ...facts].join(' ');
}

/** Returns a partition's disk, and the byte offset at which it begins. Undefined if `path` is not a partition. */
export function partitionPlace(path: string): { disk: string; start: number } | undefined {
  const name = kernelName(path);
  if (!name || !isPartition(name)) return undefined;
  return { disk: `/dev/${parentOf(name)}`, start: Number(attribute(name, 'start')) * SYSFS_SECTOR };
}

/** A name for the device that survives plugging it in again, or `path` if it has none. */
export function stableDevicePath(path: string): string {
  const name = kernelName(path);
  const links = ['/dev/disk/by-id', '/dev/disk/by-partuuid'].flatMap((folder) =>
    listKernelFolder(folder).map((link) => join(folder, link)),
  );
  return (name && links.find((link) => kernelName(link) === name)) || path;
}

/** The bytes that have been read from and written to a device such as /dev/dm-0. */
export function deviceTraffic(node: string): { bytesRead: number; bytesWritten: number } {
  const counts = attribute(basename(node), 'stat').split(/\s+/);
  return { bytesRead: Number(counts[2] ?? 0) * SYSFS_SECTOR, bytesWritten: Number(counts[6] ?? 0) * SYSFS_SECTOR };
}

/** Whether the block device with this major:minor has been unplugged or emptied. */
export function deviceIsGone(number: string): boolean {
  const folder = `/sys/dev/block/${number}`;
  return !existsSync(folder) || readKernelFile(join(folder, 'size')) === '0';
}
