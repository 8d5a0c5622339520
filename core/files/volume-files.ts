// Between a volume that has passed the gate and the files in it.
import type { DiskHandle, DiskLayout } from '../../native/addon/disk';
import { dropCache } from '../../native/addon/files';
import { CofferError, errnoOf, fileError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import type { BlockDevice } from '../filesystem/block-device';
import { blockDeviceOf, withDisk } from '../volume/disk';
import type { Volume } from '../volume/gate';
import { showsJournal } from '../volume/gate/interrupted';
import type { Host } from '../volume/host';
import { layoutToServe } from '../volume/partitions';
import { journalAreaOf } from '../volume/volume-size';
import { Copier, WORK_PER_FILE, type CopiedItem } from './copy';
import type { FileEditor, FileReader } from './entries';
import { editFiles, openFiles } from './open';
import { Pace } from './pacing';
import type { FileProblem } from './problems';
import { totalsOf, type Item } from './scan';
import { verifyCopy } from './verify';

/** Where the filesystem lies: in a partition, if the volume has a partition table. Throws as `layoutToServe` does. */
export async function filesystemLayoutOf(volume: Volume, partition?: number): Promise<DiskLayout> {
  const readOnly = !volume.lock.writable;
  if (await showsJournal(volume.host, volume.opened)) return { ...journalAreaOf(volume), readOnly };
  const whole = { ...volume.area, readOnly };
  // A bad first sector hides a partition table, and must not keep a filesystem's spare copies from being tried.
  return layoutToServe(volume, whole, { partition }).catch((error: unknown) => {
    if (hasCode(error, 'io-error')) return whole;
    throw error;
  });
}

/** Runs `use` on the decrypted disk that holds the volume's filesystem. */
export async function withFilesystemDisk<Result>(
  volume: Volume,
  partition: number | undefined,
  use: (disk: DiskHandle) => Promise<Result>,
): Promise<Result> {
  return withDisk(volume.host, volume.opened, await filesystemLayoutOf(volume, partition), use);
}

/** Runs `use` on the volume's files, which it can only read. Throws as `openFiles` and `layoutToServe` do. */
export function withVolumeFiles<Result>(
  volume: Volume,
  partition: number | undefined,
  use: (files: FileReader) => Promise<Result>,
): Promise<Result> {
  return withFilesystemDisk(volume, partition, async (disk) => {
    await using files = await openFiles(blockDeviceOf(disk), volume.operation);
    return await use(files);
  });
}

/** A device for changing files, on which a full or failing host is told apart from a full filesystem's ENOSPC. */
export function editableDeviceOf(disk: DiskHandle, host: Host): BlockDevice {
  const device = blockDeviceOf(disk);
  const write: BlockDevice['write'] = (from, offset) => {
    try {
      device.write(from, offset);
    } catch (error) {
      throw fileError(error, host.path);
    }
  };
  return { ...device, write };
}

/** Runs `change`, and throws a full filesystem's ENOSPC as 'volume-full'. */
export async function reportingFullVolume<Result>(host: Host, change: () => Promise<Result>): Promise<Result> {
  try {
    return await change();
  } catch (error) {
    throw errnoOf(error) === 'ENOSPC' ? new CofferError('volume-full', { path: host.path }) : error;
  }
}

/** Stores all writes, and makes the next reads come from the disk, since a failing one may store something else. */
export async function prepareReadBack(host: Host, operation: Operation): Promise<void> {
  operation.onProgress?.({ phase: 'flushing' });
  await host.flush();
  dropCache(host.fd, 0, host.size);
}

/** How much work it is to copy or to verify these items. */
export function workFor(items: Item[]): number {
  const { files, folders, bytes } = totalsOf(items);
  return bytes + (files + folders) * WORK_PER_FILE;
}

export interface Filling {
  source: FileReader;
  items: CopiedItem[];
  /** Gets the files that could not be read. */
  problems: FileProblem[];
  /** Adds whatever else the volume is to hold. */
  finish?(files: FileEditor): Promise<void>;
}

/**
 * Copies files into the empty filesystem of a volume that is not finished yet, and reads them all back. Throws
 * 'volume-full', 'copy-unverified' and the host's errors.
 */
export async function fillNewVolume(
  disk: DiskHandle,
  host: Host,
  { source, items, problems, finish }: Filling,
  operation: Operation,
): Promise<void> {
  const device = editableDeviceOf(disk, host);
  await reportingFullVolume(host, async () => {
    await using files = await editFiles(device, operation);
    const pace = new Pace(operation, 'copying-files', workFor(items));
    await new Copier(source, files, { pace, problems, checksums: true }).copyInto(files.root, items, '');
    await finish?.(files);
    await files.close();
  });
  await prepareReadBack(host, operation);
  await using stored = await openFiles(device, operation);
  await verifyCopy(stored, stored.root, items, { path: '', pace: new Pace(operation, 'verifying', workFor(items)) });
}
