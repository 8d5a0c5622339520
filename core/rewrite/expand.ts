// Making a volume larger. The primary header changes last, in one sector, so the volume opens at every moment.
// A hidden volume stays where it is, and its spare header moves to the new end without being opened.
import { ftruncateSync } from 'node:fs';
import { reserveSpace } from '../../native/addon/files';
import { CofferError, withFileErrors } from '../base/errors';
import { withKeyfileCache, type Operation } from '../base/operation';
import { planGrowth } from '../filesystem/grow/grow';
import { hasBuiltInDriver } from '../filesystem/open';
import { probeFilesystem, type FilesystemType } from '../filesystem/probe';
import type { Credentials } from '../format/credentials';
import {
  GROUP_BYTES,
  HEADER_BYTES,
  headerOffset,
  MIN_EXPANSION_BYTES,
  normalDataArea,
  OVERHEAD_BYTES,
  roundDown,
  roundUp,
  HEADER_AREA_BYTES,
  type Extent,
} from '../format/layout';
import { dismountVolume } from '../mount/dismount';
import { mountVolume } from '../mount/mount';
import { askHelper } from '../os/elevation';
import { hasHolesBefore } from '../os/holes';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { volumeEnd } from '../volume/extent';
import { fillWithNoise, type Fill } from '../volume/fill';
import { openVolume, type HostSource, type Volume } from '../volume/gate';
import { openHeaderAt } from '../volume/header-places';
import { sealHeaders, writeHeader } from '../volume/header-writing';
import { checkSizeRange, inspectLocation } from '../volume/location';
import { withOpened } from '../volume/unlock';
import { resolveVolumePath } from '../volume/volume-id';
import { requireOrdinary } from './ordinary';
import { hasResizer, requireResizer, resizeFilesystem } from './resize';

export interface ExpandRequest {
  path: string;
  credentials: Credentials;
  /** Of the whole container. A device is taken whole. */
  size?: number | 'max';
  /** For the new space; 'full' when absent. A sparse container stays so. */
  fill?: Fill;
  /** Leave the filesystem at its size. */
  keepFilesystem?: boolean;
  /** The user's word that there is no hidden volume, to go on after `growth-needs-free-space`. */
  force?: boolean;
  entropy?: Uint8Array;
}

export interface Expansion {
  /** Of the host. */
  size: number;
  /** The filesystem that was grown, or for Btrfs still has to be. */
  filesystem?: FilesystemType;
}

type Choices = Omit<ExpandRequest, 'path'>;

/** Where the volume ends now, and where it is to end. */
interface Sizes {
  present: number;
  size: number;
}

/** The volume's present size is allowed too: that finishes an expansion that was interrupted. */
function chooseSize({ host }: Volume, present: number, request: Choices): number {
  if (host.isDevice) return roundDown(host.size, host.sectorSize);
  const { free, maxSize, fileLimit = Infinity } = inspectLocation(host.path);
  const size = request.size === 'max' ? host.size + maxSize : roundUp(request.size ?? host.size, host.sectorSize);
  if (size !== host.size) checkSizeRange(size, Math.max(present + MIN_EXPANSION_BYTES, host.size));
  if (size >= fileLimit) throw new CofferError('host-file-limit', { size, limit: fileLimit });
  if (size - host.size > free && request.fill !== 'dynamic') {
    throw new CofferError('not-enough-space', { size: size - host.size, free });
  }
  return size;
}

const growthLimits = ({ present }: Sizes, { force }: Choices): Parameters<typeof planGrowth>[1] => ({
  oldSize: present - OVERHEAD_BYTES,
  mayUseFreeSpace: force,
});

/** Throws unless the filesystem can take the new size. */
function checkGrowable(volume: Volume, sizes: Sizes, request: Choices): Promise<FilesystemType> {
  return volume.withDisk(async (disk) => {
    const device = blockDeviceOf(disk);
    const type = probeFilesystem(device);
    if (hasBuiltInDriver(type))
      planGrowth({ ...device, size: sizes.size - OVERHEAD_BYTES }, growthLimits(sizes, request));
    else if (type && hasResizer(type)) requireResizer(type);
    else if (type === 'btrfs') await askHelper(volume.operation, ['hello']);
    else throw new CofferError('growth-unsupported');
    return type!;
  });
}

/** Where the spare headers that count end. An interrupted expansion has moved them to the host's end already. */
async function endOfSpares(volume: Volume, present: number): Promise<number> {
  const { host, opened, operation } = volume;
  if (host.size <= present) return present;
  const moved = await openHeaderAt(volume, headerOffset('normal', 'backup', host.size), opened, operation.signal);
  const movedEnd = moved && (await withOpened(moved, volumeEnd));
  return movedEnd === host.size ? host.size : present;
}

async function overwriteWithNoise({ host }: Volume, start: number, end: number, operation?: Operation): Promise<void> {
  if (end > start) await fillWithNoise(host, { start, size: end - start }, operation);
}

/** The hidden slot goes first, since after a small expansion the new spare header lies where that slot was. */
async function writeSpares(volume: Volume, size: number, spare: Buffer, hiddenSlot: Buffer): Promise<void> {
  const { host } = volume;
  host.write(hiddenSlot, size - HEADER_AREA_BYTES);
  await host.flush();
  host.write(spare, size - GROUP_BYTES);
  await host.flush();
  await overwriteWithNoise(volume, size - GROUP_BYTES + HEADER_BYTES, size - HEADER_AREA_BYTES);
}

/** Gives the host its new size and spare headers, and fills it. After a failure a container is as it was. */
async function growHost(
  volume: Volume,
  { present, size }: Sizes,
  oldSpares: Extent,
  spare: Buffer,
  fill: Fill,
): Promise<void> {
  const { host, operation } = volume;
  const before = host.size;
  const saved = host.read(oldSpares.size, oldSpares.start);
  try {
    if (size > before) {
      await withFileErrors(host.path, () =>
        fill === 'quick' ? reserveSpace(host.fd, before, size) : ftruncateSync(host.fd, size),
      );
    }
    // Before the long part, so that the volume has a spare header that opens meanwhile.
    await writeSpares(volume, size, spare, saved.subarray(HEADER_AREA_BYTES));
    if (fill === 'full') await overwriteWithNoise(volume, present, size - GROUP_BYTES, operation);
    await host.flush();
  } catch (error) {
    if (size > before) {
      host.write(saved, oldSpares.start);
      ftruncateSync(host.fd, before);
    }
    throw error;
  }
}

async function enlarge(volume: Volume, sizes: Sizes, request: Choices): Promise<void> {
  const { host, opened, operation } = volume;
  const { present, size } = sizes;
  const dataSize = size - OVERHEAD_BYTES;
  operation.onProgress?.({ phase: 'deriving' });
  const fields = { ...opened.header, dataSize, encryptedSize: dataSize };
  const sealing = { ...opened, entropy: request.entropy };
  const [primary, spare] = await sealHeaders(fields, opened.masterKeys, 2, sealing, operation);
  const sparesEnd = await endOfSpares(volume, present);
  const oldSpares = { start: sparesEnd - GROUP_BYTES, size: GROUP_BYTES };
  await growHost(volume, sizes, oldSpares, spare, request.fill ?? 'full');
  // Left where they are, the old spare headers would go on opening with their passwords after those are changed.
  for (const end of new Set([present, sparesEnd])) {
    await overwriteWithNoise(volume, end - GROUP_BYTES, Math.min(end, size - GROUP_BYTES));
  }
  await host.flush();
  await writeHeader(host, 'normal', 'primary', primary);
}

async function expand(volume: Volume, asked: Choices): Promise<Expansion> {
  const { host, opened, operation } = volume;
  const present = volumeEnd(opened);
  // Holes past the volume's end are what an interrupted expansion had yet to fill.
  const request: Choices = hasHolesBefore(host.fd, present) ? { ...asked, fill: 'dynamic' } : asked;
  const size = chooseSize(volume, present, request);
  const sizes = { present, size };
  const filesystem = request.keepFilesystem ? undefined : await checkGrowable(volume, sizes, request);
  if (size > present) await enlarge(volume, sizes, request);
  operation.onProgress?.({ phase: 'filesystem' });
  await withDisk(host, opened, normalDataArea(size), async (disk) => {
    if (hasBuiltInDriver(filesystem)) {
      const grow = planGrowth(blockDeviceOf(disk), growthLimits(sizes, request));
      grow();
      await host.flush();
    } else if (filesystem && hasResizer(filesystem)) {
      await resizeFilesystem(disk, filesystem, size - OVERHEAD_BYTES, operation);
    }
  });
  return { size, filesystem };
}

/** Expands the volume and its filesystem, except for Btrfs. Running it again finishes one that was interrupted. */
export async function expandOn(source: HostSource, request: Choices, operation: Operation): Promise<Expansion> {
  const intent = request.keepFilesystem ? 'expand-keeping-filesystem' : 'expand';
  await using volume = await openVolume(source, request.credentials, { intent, accept: requireOrdinary }, operation);
  return await expand(volume, request);
}

/** Expands the volume at `request.path` and its filesystem. */
export async function expandVolume(request: ExpandRequest, caller: Operation = {}): Promise<Expansion> {
  using operation = withKeyfileCache(caller);
  // The Volume ID changes with the header.
  const path = await resolveVolumePath(request.path, operation);
  const expansion = await expandOn(path, request, operation);
  if (expansion.filesystem === 'btrfs') {
    // Btrfs grows only while it is mounted.
    const { credentials } = request;
    const { slot } = await mountVolume({ path, credentials, filesystemOptions: 'grow' }, operation);
    await dismountVolume(slot, { force: true }, operation);
  }
  return expansion;
}
