// Reaching the system's partitions, without the claim on them that a mount or dm-crypt has.
import { closeSync, existsSync, openSync, realpathSync } from 'node:fs';
import { waitUntil } from '../base/wait';
import { EXT_SUPERBLOCK, identifyFilesystem, PROBE_BYTES } from '../filesystem/probe';
import { filesystemBytes } from '../filesystem/size';
import { tryProgram } from '../os/programs';
import { hostOn, type Host } from '../volume/host';

type Use<Result> = (host: Host) => Promise<Result> | Result;

const PATIENCE_MILLISECONDS = 30_000;
const EXT_UUID = EXT_SUPERBLOCK + 104;

export const partitionPath = ({ id }: { id: string }): string =>
  id.startsWith('LVM-') ? `/dev/disk/by-id/dm-uuid-${id}` : `/dev/disk/by-partuuid/${id}`;

export const appears = (partition: { id: string }): Promise<boolean> =>
  waitUntil(() => existsSync(partitionPath(partition)), PATIENCE_MILLISECONDS);

export async function readDevice<Result>(path: string, use: Use<Result>, flags = 'r'): Promise<Result> {
  const fd = openSync(path, flags);
  try {
    return await use(hostOn(fd, path));
  } finally {
    closeSync(fd);
  }
}

/** udev is made to look again, since a link by UUID must not go on leading to what has been encrypted. */
export async function changeDevice<Result>(link: string, use: Use<Result>): Promise<Result> {
  const path = realpathSync(link);
  try {
    return await readDevice(path, use, 'r+');
  } finally {
    await tryProgram('udevadm', ['trigger', '--action=change', path]);
    await tryProgram('udevadm', ['settle']);
  }
}

export const readPartition = <Result>(partition: { id: string }, use: Use<Result>): Promise<Result> =>
  readDevice(partitionPath(partition), use);

export const changePartition = <Result>(partition: { id: string }, use: Use<Result>): Promise<Result> =>
  changeDevice(partitionPath(partition), use);

/** Undefined unless the partition shows a filesystem. */
export function plainBytes(host: Host): number | undefined {
  const head = host.read(PROBE_BYTES, 0);
  const type = identifyFilesystem(head);
  return type && filesystemBytes(type, head);
}

/** Undefined unless the partition shows ext2, ext3 or ext4. */
export function extUuid(host: Host): string | undefined {
  const head = host.read(PROBE_BYTES, 0);
  if (!identifyFilesystem(head)?.startsWith('ext')) return undefined;
  return head.toString('hex', EXT_UUID, EXT_UUID + 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
