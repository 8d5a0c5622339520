// Making a volume smaller, or the filesystem on a partition that is about to be encrypted.
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import type { BlockDevice } from '../filesystem/block-device';
import { finishPendingJournal } from '../filesystem/journal/pending';
import { identifyFilesystem, probeFilesystem, readHead } from '../filesystem/probe';
import { filesystemBytes } from '../filesystem/size';
import type { Credentials } from '../format/credentials';
import { GROUP_BYTES, MIN_HOST_BYTES, OVERHEAD_BYTES, roundDown, roundUp } from '../format/layout';
import { blockDeviceOf, withPlainDisk } from '../volume/disk';
import { volumeEnd } from '../volume/extent';
import { openVolume, type HostSource, type Volume } from '../volume/gate';
import type { Host } from '../volume/host';
import { dropTail, finishVolumeJournal, setVolumeSize } from '../volume/volume-size';
import { requireResizer, shrinkFilesystem } from './filesystem-step';
import { requireNoHiddenVolume, requireOrdinary } from './ordinary';
import { resizerFor } from './resizers';
import type { Resizer } from './resizers/resizer';

export interface ShrinkRequest {
  path: string;
  credentials: Credentials;
  /** The new size of the whole container. 'min' is the smallest size that holds the files. */
  size: number | 'min';
  /** The user confirms that there is no hidden volume, which a shrink would destroy. */
  force?: boolean;
  entropy?: Uint8Array;
}

type Choices = Omit<ShrinkRequest, 'path'>;

/** New sizes are multiples of this, so that they are whole blocks of any filesystem and of any disk. */
const SIZE_STEP = 4096;
/** When the smallest size fails, the next try is larger by this share of it. The share doubles with each try. */
const FIRST_MARGIN = 1 / 128;

function sizeOfFilesystem(device: BlockDevice): number {
  const head = readHead(device);
  const type = identifyFilesystem(head);
  return (type && filesystemBytes(type, head)) ?? device.size;
}

/** Commits the filesystem at `dataSize`. False if it is that small already, so that only the headers have to change. */
async function commitShrink(volume: Volume, resizer: Resizer, device: BlockDevice, dataSize: number): Promise<boolean> {
  if (sizeOfFilesystem(device) <= dataSize) return false;
  // The new spare headers are written while the journal is still needed.
  const reserved = [{ start: dataSize, end: dataSize + GROUP_BYTES }];
  using resized = await shrinkFilesystem(resizer, device, { size: dataSize, reserved }, volume.operation);
  return await resized.commit({ volumeSize: dataSize }, volume.host.flush, () =>
    volume.operation.signal?.throwIfAborted(),
  );
}

/** The data sizes to try, in order. Only a resizer's own attempt shows whether the files fit. */
function candidateSizes(wanted: number | 'min', least: number, present: number): number[] {
  if (wanted !== 'min') {
    if (wanted >= present + OVERHEAD_BYTES) {
      throw new CofferError('shrink-not-smaller', { size: present + OVERHEAD_BYTES });
    }
    const dataSize = roundDown(Math.max(wanted - OVERHEAD_BYTES, 0), SIZE_STEP);
    if (dataSize < least) throw new CofferError('size-too-small', { size: wanted, minimum: least + OVERHEAD_BYTES });
    return [dataSize];
  }
  const sizes: number[] = [];
  for (let size = least, margin = FIRST_MARGIN; size < present; margin *= 2) {
    sizes.push(size);
    size = roundUp(Math.ceil(least * (1 + margin)), SIZE_STEP);
  }
  return [...new Set(sizes)];
}

async function leastDataSize(resizer: Resizer, device: BlockDevice, operation: Operation): Promise<number> {
  const least = await resizer.leastSize(device, operation);
  return roundUp(Math.max(least, MIN_HOST_BYTES - OVERHEAD_BYTES), SIZE_STEP);
}

async function shrink(volume: Volume, { size, entropy }: Choices): Promise<void> {
  const { operation } = volume;
  const chosen = await volume.withDisk(async (disk) => {
    const device = blockDeviceOf(disk, volume.opened.header.sectorSize);
    const resizer = requireResizer(device, new CofferError('shrink-unsupported'));
    for (const dataSize of candidateSizes(size, await leastDataSize(resizer, device, operation), device.size)) {
      try {
        return { dataSize, isJournaled: await commitShrink(volume, resizer, device, dataSize) };
      } catch (error) {
        if (size !== 'min' || !hasCode(error, 'shrink-no-room', 'no-room-for-journal', 'resize-check-failed')) {
          throw error;
        }
      }
    }
    return undefined;
  });
  if (!chosen) return;
  operation.onProgress?.({ phase: 'flushing' });
  if (chosen.isJournaled) await finishVolumeJournal(volume, entropy);
  else await setVolumeSize(volume, chosen.dataSize, entropy);
  await dropTail(volume);
}

/**
 * Shrinks the volume and its filesystem, and returns the volume's new size. A container file is cut to that size, while
 * a partition keeps its size. Throws 'hidden-volume-at-risk' without `force`, 'size-too-small' or 'shrink-no-room' if
 * the files do not fit, 'shrink-not-smaller', 'shrink-unsupported', 'not-convertible' and the errors of `openVolume`.
 */
export async function shrinkOn(source: HostSource, request: Choices, operation: Operation): Promise<{ size: number }> {
  requireNoHiddenVolume(request.force);
  await using volume = await openVolume(
    source,
    request.credentials,
    { intent: 'shrink', accept: requireOrdinary },
    operation,
  );
  await shrink(volume, request);
  const size = volumeEnd(volume.opened);
  if (volume.host.isDevice) operation.onNotice?.({ code: 'partition-not-shrunk', details: { size } });
  return { size };
}

/** As `shrinkOn`, for the volume at `request.path`. */
export function shrinkVolume(request: ShrinkRequest, operation: Operation = {}): Promise<{ size: number }> {
  return shrinkOn(request.path, request, operation);
}

/**
 * Estimates the smallest size that the container can be shrunk to, and writes nothing. Returns undefined for a
 * filesystem that Coffer cannot shrink. Throws 'not-convertible' and the errors of `openVolume`.
 */
export async function measureLeastSize(
  { path, credentials }: Pick<ShrinkRequest, 'path' | 'credentials'>,
  operation: Operation = {},
): Promise<number | undefined> {
  await using volume = await openVolume(
    path,
    credentials,
    { intent: 'measure-free-space', accept: requireOrdinary },
    operation,
  );
  return await volume.withDisk(async (disk) => {
    const device = blockDeviceOf(disk, volume.opened.header.sectorSize);
    const resizer = resizerFor(probeFilesystem(device));
    return resizer && (await leastDataSize(resizer, device, operation)) + OVERHEAD_BYTES;
  });
}

/**
 * Shrinks a sound filesystem on a host that is not encrypted. After an interruption it is as it was, or has a journal
 * that `finishPlainJournal` finishes. Throws 'shrink-no-room' if the files do not fit in `size`.
 */
export function shrinkPlainFilesystem(
  host: Host,
  { size, staysReadable }: { size: number; staysReadable?: boolean },
  operation: Operation,
): Promise<void> {
  return withPlainDisk(host, async (disk) => {
    const device = blockDeviceOf(disk, host.sectorSize);
    const resizer = requireResizer(device, new CofferError('shrink-unsupported'));
    using resized = await shrinkFilesystem(resizer, device, { size }, operation);
    await resized.commit({ staysReadable }, host.flush);
    await finishPendingJournal(device, host.flush);
  });
}
