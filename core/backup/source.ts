// The volume that is backed up: read from its drive if it is mounted, and otherwise from its container.
import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { debugLog } from '../base/debug-log';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import type { FileReader } from '../files/entries';
import type { WritableFilesystem } from '../files/fit';
import { HostReader } from '../files/host/reader';
import { openFiles, recognizeFilesystem, withJournalFinished } from '../files/open';
import { withFilesystemDisk } from '../files/volume-files';
import { withBadSectorsBlank } from '../filesystem/bad-sectors';
import type { BlockDevice } from '../filesystem/block-device';
import { readSerial } from '../filesystem/serial';
import type { Credentials } from '../format/credentials';
import { isWithin, mountTable } from '../os/kernel';
import { isAmong } from '../os/new-file';
import { slotLabel } from '../slots/names';
import type { MountedVolume } from '../slots/state';
import { blockDeviceOf } from '../volume/disk';
import { mountOf, openVolume, type Volume } from '../volume/gate';
import { resolveVolumePath } from '../volume/volume-id';
import { keyFingerprint, type SourceIdentity } from './record';

export interface Source {
  volume: Volume;
  identity: SourceIdentity;
  files: FileReader;
  /** The filesystem for a new backup, which can hold all that the source's can. */
  filesystem: WritableFilesystem;
  /** Where the volume is mounted, if it is. */
  directory?: string;
  /** The paths in the volume on which other filesystems are mounted. */
  mountPoints: Set<string>;
}

function backupFilesystemFor(type: string | undefined): WritableFilesystem {
  if (type === 'vfat' || type === 'exfat') return 'exfat';
  return type === 'ntfs' ? 'ntfs' : 'ext4';
}

function describe(volume: Volume, device: BlockDevice): Pick<Source, 'volume' | 'identity' | 'filesystem'> {
  const serial = readSerial(withBadSectorsBlank(device));
  const identity = { keys: keyFingerprint(volume.opened), serial, path: volume.host.path };
  return { volume, identity, filesystem: backupFilesystemFor(recognizeFilesystem(device)) };
}

async function withDrive<Result>(
  volume: Volume,
  mounted: MountedVolume,
  use: (source: Source) => Promise<Result>,
): Promise<Result> {
  const { directory, slot } = mounted;
  const busy = new CofferError('already-mounted', {
    path: volume.host.path,
    drive: slotLabel(slot),
    location: directory ?? mounted.device ?? '',
    slot,
  });
  // With the outer password and the hidden volume mounted, the hidden files would go into an ordinary backup.
  if (!directory || (mounted.type === 'hidden') !== (volume.opened.kind === 'hidden')) throw busy;
  const described = await volume.withDisk((disk) => describe(volume, blockDeviceOf(disk)));
  // Through this descriptor, a dismount shows as errors. By its path, the drive would look as if it had been emptied.
  const fd = await withFileErrors(directory, () => openSync(directory, constants.O_RDONLY | constants.O_DIRECTORY));
  try {
    if (fstatSync(fd).dev === statSync(dirname(directory)).dev) throw busy;
    const below = mountTable().filter(({ point }) => point !== directory && isWithin(point ?? '', directory));
    const mountPoints = new Set(below.map(({ point }) => relative(directory, point)));
    const filesystem = mounted.filesystem ? backupFilesystemFor(mounted.filesystem) : described.filesystem;
    return await use({
      ...described,
      filesystem,
      files: new HostReader(`/proc/self/fd/${fd}`),
      directory,
      mountPoints,
    });
  } finally {
    closeSync(fd);
  }
}

/**
 * Runs `use` with the files of the volume that the credentials open. Throws 'already-mounted' if the host is mounted
 * but not as this volume's drive, and the errors of `openVolume` and `openFiles`.
 */
export async function withSource<Result>(
  request: { path: string; credentials: Credentials; partition?: number },
  operation: Operation,
  use: (source: Source) => Promise<Result>,
): Promise<Result> {
  const path = await resolveVolumePath(request.path, operation);
  const mounted = await mountOf(path);
  const intent = mounted ? 'examine' : 'back-up';
  await using volume = await openVolume(path, request.credentials, { intent }, operation);
  if (mounted) return await withDrive(volume, mounted, use);
  return await withFilesystemDisk(volume, request.partition, async (disk) => {
    const device = await withJournalFinished(blockDeviceOf(disk));
    await using files = await openFiles(device, operation);
    return await use({ ...describe(volume, device), files, mountPoints: new Set() });
  });
}

/**
 * Whether the source is only a copy of the recorded volume, which still lies in its place. The two have the same keys,
 * but an old copy would push the newer files out of the backup.
 */
export async function isCopyOf(
  recorded: SourceIdentity,
  { volume }: Source,
  credentials: Credentials,
): Promise<boolean> {
  const { host, opened, operation } = volume;
  if (recorded.path === host.path || isAmong(recorded.path, [host.path])) return false;
  try {
    const known = { ...credentials, kdf: opened.kdf };
    await using original = await openVolume(recorded.path, known, { intent: 'examine', kind: opened.kind }, operation);
    return keyFingerprint(original.opened) === recorded.keys;
  } catch (error) {
    operation.signal?.throwIfAborted();
    debugLog('looking for the volume that a backup was made of', error);
    return false;
  }
}
