// Reaching the system's partitions, without the claim on them that a mount or dm-crypt has.
import { closeSync, existsSync, openSync, realpathSync } from 'node:fs';
import { waitUntil } from '../base/wait';
import { EXT_SUPERBLOCK, identifyFilesystem, PROBE_BYTES } from '../filesystem/probe';
import { filesystemBytes } from '../filesystem/size';
import { tryProgram } from '../os/programs';
import { hostOn, type Host } from '../volume/host';

type Use<Result> = (host: Host) => Promise<Result> | Result;

const DEVICE_TIMEOUT_MILLISECONDS = 30_000;
const RETRY_MILLISECONDS = 2000;
const EXT_UUID = EXT_SUPERBLOCK + 104;

/** Returns udev's link to the partition or logical volume with that id. It need not exist. */
export const partitionPath = ({ id }: { id: string }): string =>
  id.startsWith('LVM-') ? `/dev/disk/by-id/dm-uuid-${id}` : `/dev/disk/by-partuuid/${id}`;

/** Returns a logical volume's UUID as LVM spells it. Its id is LVM-, the group's UUID and its own, without hyphens. */
export const logicalVolumeUuid = (id: string): string =>
  id.slice(-32).replace(/^(.{6})(.{4})(.{4})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-$5-$6-');

/**
 * Waits for udev's link to the partition. A logical volume is activated meanwhile, since dracut would do so only after
 * the boot stage. False if it has not appeared within 30 seconds.
 */
export async function waitForPartition(partition: { id: string }): Promise<boolean> {
  const isPresent = (): boolean => existsSync(partitionPath(partition));
  if (!partition.id.startsWith('LVM-')) return waitUntil(isPresent, DEVICE_TIMEOUT_MILLISECONDS);
  const activation = ['lvchange', '--activate=y', `--select=lv_uuid=${logicalVolumeUuid(partition.id)}`];
  for (let waited = 0; waited < DEVICE_TIMEOUT_MILLISECONDS && !isPresent(); waited += RETRY_MILLISECONDS) {
    // This does nothing until the group's disk has appeared.
    await tryProgram('lvm', activation);
    await waitUntil(isPresent, RETRY_MILLISECONDS);
  }
  return isPresent();
}

/** Opens a device while `use` runs, read-only unless `flags` says otherwise. Throws the system's error. */
export async function readDevice<Result>(path: string, use: Use<Result>, flags = 'r'): Promise<Result> {
  const fd = openSync(path, flags);
  try {
    return await use(hostOn(fd, path));
  } finally {
    closeSync(fd);
  }
}

/**
 * Opens a device for writing while `use` runs. Then udev probes it again, since a link by UUID must not go on leading
 * to what has been encrypted. Throws the system's error.
 */
export async function changeDevice<Result>(link: string, use: Use<Result>): Promise<Result> {
  const path = realpathSync(link);
  try {
    return await readDevice(path, use, 'r+');
  } finally {
    await tryProgram('udevadm', ['trigger', '--action=change', path]);
    await tryProgram('udevadm', ['settle']);
  }
}

/** As `readDevice`, for the partition with that id. */
export const readPartition = <Result>(partition: { id: string }, use: Use<Result>): Promise<Result> =>
  readDevice(partitionPath(partition), use);

/** As `changeDevice`, for the partition with that id. */
export const changePartition = <Result>(partition: { id: string }, use: Use<Result>): Promise<Result> =>
  changeDevice(partitionPath(partition), use);

/** Whether the device can be read and passes `test`. It never throws. */
export async function isDeviceReadableAnd(path: string, test: (host: Host) => boolean): Promise<boolean> {
  try {
    return await readDevice(path, test);
  } catch {
    // A missing or failing partition must not stop the boot prompt, and the boot stage keeps no log.
    return false;
  }
}

/** As `isDeviceReadableAnd`, for the partition with that id. */
export const isReadableAnd = (partition: { id: string }, test: (host: Host) => boolean): Promise<boolean> =>
  isDeviceReadableAnd(partitionPath(partition), test);

/** Returns the size of the unencrypted filesystem that the partition starts with, or undefined if there is none. */
export function plainBytes(host: Host): number | undefined {
  const head = host.read(PROBE_BYTES, 0);
  const type = identifyFilesystem(head);
  return type && filesystemBytes(type, head);
}

/**
 * Returns the UUID of the ext2, ext3 or ext4 filesystem that begins at `start`, or undefined if there is none.
 */
export function extUuid(host: Host, start = 0): string | undefined {
  const head = host.read(PROBE_BYTES, start);
  if (!identifyFilesystem(head)?.startsWith('ext')) return undefined;
  return head.toString('hex', EXT_UUID, EXT_UUID + 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
