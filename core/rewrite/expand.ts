// Making a volume larger. Until the journal is committed, all that is new lies past the old end and can be cut off
// again. A hidden volume stays where it is, and its spare header moves to the new end without being opened. A spare
// header is the embedded backup header in the host's last 128 KiB.
import { ftruncateSync } from 'node:fs';
import { reserveSpace } from '../../native/addon/files';
import { CofferError, withFileErrors } from '../base/errors';
import { withKeyfileCache, type Operation } from '../base/operation';
import type { BlockDevice } from '../filesystem/block-device';
import { identifyFilesystem, probeFilesystem, readHead, type FilesystemType } from '../filesystem/probe';
import { subtractRanges, totalBytes, wholeBlocks, type Range } from '../filesystem/ranges';
import { filesystemBytes } from '../filesystem/size';
import type { Credentials } from '../format/credentials';
import { FLAG_IN_PLACE } from '../format/header';
import {
  GROUP_BYTES,
  MIN_EXPANSION_BYTES,
  normalDataArea,
  OVERHEAD_BYTES,
  roundDown,
  roundUp,
  HEADER_AREA_BYTES,
  UNIT_BYTES,
} from '../format/layout';
import { dismountVolume } from '../mount/dismount';
import { mountVolume } from '../mount/mount';
import { askHelper } from '../os/elevation';
import { hasHolesBefore } from '../os/holes';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { volumeEnd } from '../volume/extent';
import { fillWithNoise, type Fill } from '../volume/fill';
import { openVolume, type HostSource, type Volume } from '../volume/gate';
import { sealHeaders } from '../volume/header-writing';
import { checkSizeRange, inspectLocation } from '../volume/location';
import { resolveVolumePath } from '../volume/volume-id';
import { finishVolumeJournal, noteExcessBehind, setVolumeSize } from '../volume/volume-size';
import { growFilesystem, requireResizer, type GrowthLimits } from './filesystem-step';
import { requireOrdinary } from './ordinary';
import type { Resizer } from './resizers/resizer';

export interface ExpandRequest {
  path: string;
  credentials: Credentials;
  /** The new size of the whole container. It is ignored for a device, which is always used whole. */
  size?: number | 'max';
  /** How the new space is filled, 'full' by default. A sparse container stays sparse. */
  fill?: Fill;
  /** Leave the filesystem at its size. */
  keepFilesystem?: boolean;
  /** The user confirms that there is no hidden volume, which lets the work go on after 'growth-needs-free-space'. */
  force?: boolean;
  entropy?: Uint8Array;
}

export interface Expansion {
  /** The new size of the container, or of the part of the device that is used. */
  size: number;
  /** The filesystem that was grown, or for Btrfs still has to be. */
  filesystem?: FilesystemType;
}

type Choices = Omit<ExpandRequest, 'path'>;

interface Plan extends Choices {
  /** Where the volume ends now. */
  present: number;
  /** Where the volume will end. */
  size: number;
  /** Absent where the filesystem is left as it is, or is grown by the kernel afterwards. */
  resizer?: Resizer;
}

/**
 * Returns the host's new size. Its present size is allowed too, which grows a filesystem that is smaller than its
 * volume.
 */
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

/** Gives the host its new size, and moves the spare headers to its end. */
async function moveSpares(volume: Volume, { present, size, fill, entropy }: Plan): Promise<void> {
  const { host, opened, operation } = volume;
  const dataSize = size - OVERHEAD_BYTES;
  operation.onProgress?.({ phase: 'deriving' });
  const fields = { ...opened.header, dataSize, encryptedSize: dataSize };
  const [spare] = await sealHeaders(fields, opened.masterKeys, 1, { ...opened, entropy }, operation);
  const hiddenArea = host.read(HEADER_AREA_BYTES, present - HEADER_AREA_BYTES);
  if (size > host.size) {
    await withFileErrors(host.path, () =>
      fill === 'quick' ? reserveSpace(host.fd, host.size, size) : ftruncateSync(host.fd, size),
    );
  }
  // After the smallest expansion, the new spare header lies where the hidden volume's was. So that one is copied first.
  host.write(hiddenArea, size - HEADER_AREA_BYTES);
  await fillWithNoise(host, { start: size - GROUP_BYTES + UNIT_BYTES, size: HEADER_AREA_BYTES - UNIT_BYTES });
  await host.flush();
  await noteExcessBehind(volume, opened.header.dataSize);
  host.write(spare, size - GROUP_BYTES);
  await host.flush();
  // Left where they are, the old spare headers would go on opening with their passwords after those are changed.
  await fillWithNoise(host, { start: present - GROUP_BYTES, size: Math.min(GROUP_BYTES, size - present) });
}

/** Fills the added part of the data area with noise, apart from what the filesystem has put there. */
async function fillAround(volume: Volume, { present, size, fill = 'full' }: Plan, written: Range[]): Promise<void> {
  if (fill !== 'full') return;
  const { signal, onProgress } = volume.operation;
  const added = [{ start: present - OVERHEAD_BYTES, end: size - OVERHEAD_BYTES }];
  const gaps = wholeBlocks(subtractRanges(added, written), UNIT_BYTES);
  const total = totalBytes(gaps);
  let filled = 0;
  const report: Operation['onProgress'] = (progress) => {
    if ('done' in progress) onProgress?.({ phase: 'writing', done: filled + progress.done, total });
  };
  for (const { start, end } of gaps) {
    await fillWithNoise(volume.host, { start: GROUP_BYTES + start, size: end - start }, { signal, onProgress: report });
    filled += end - start;
  }
}

/**
 * Works out how far into the old free space a hidden volume may reach. A volume that was encrypted in place holds none.
 * Expanding a volume to its present size counts as the user's request to use the space behind its filesystem.
 */
function limitsOf({ opened }: Volume, { present, size, force }: Plan, device: BlockDevice): GrowthLimits {
  const holdsNone = (opened.header.flags & FLAG_IN_PLACE) !== 0;
  const head = readHead(device);
  const filesystemEnd = filesystemBytes(identifyFilesystem(head)!, head)!;
  return { sparedEnd: size > present ? present - OVERHEAD_BYTES : filesystemEnd, mayUseFreeSpace: force || holdsNone };
}

/** Prepares the new space and the grown filesystem. Returns whether there is a journal to finish. */
function growAndCommit(volume: Volume, plan: Plan, onCommit: () => void): Promise<boolean> {
  const { host, opened, operation } = volume;
  const area = normalDataArea(plan.size);
  return withDisk(host, opened, area, async (disk) => {
    const device = blockDeviceOf(disk, opened.header.sectorSize);
    using resized =
      plan.resizer && (await growFilesystem(plan.resizer, device, limitsOf(volume, plan, device), operation));
    await fillAround(volume, plan, resized?.overlay.writtenRanges() ?? []);
    operation.onProgress?.({ phase: 'flushing' });
    const volumeSize = plan.size > plan.present ? area.size : 0;
    return (await resized?.commit({ volumeSize }, host.flush, onCommit)) ?? false;
  });
}

async function carryOut(volume: Volume, plan: Plan): Promise<void> {
  const { host } = volume;
  const { present, size, entropy } = plan;
  const sizeBefore = host.size;
  const oldSpares = host.read(GROUP_BYTES, present - GROUP_BYTES);
  let isCommitting = false;
  let hasJournal: boolean;
  try {
    if (size > present) await moveSpares(volume, plan);
    hasJournal = await growAndCommit(volume, plan, () => {
      isCommitting = true;
    });
  } catch (error) {
    // Even if writing the journal's commit marker failed, the marker may be on the disk, and then the new space is
    // needed.
    if (!isCommitting && size > present) await undoExpansion(volume, plan, oldSpares, sizeBefore);
    throw error;
  }
  if (hasJournal) await finishVolumeJournal(volume, entropy);
  else if (size > present) await setVolumeSize(volume, size - OVERHEAD_BYTES, entropy);
}

async function undoExpansion(
  { host }: Volume,
  { present, size }: Plan,
  oldSpares: Buffer,
  sizeBefore: number,
): Promise<void> {
  host.write(oldSpares, present - GROUP_BYTES);
  await host.flush();
  const start = Math.max(size - GROUP_BYTES, present);
  const end = Math.min(size, sizeBefore);
  if (start < end) await fillWithNoise(host, { start, size: end - start });
  if (!host.isDevice) ftruncateSync(host.fd, sizeBefore);
}

async function expand(volume: Volume, request: Choices): Promise<Expansion> {
  const { host, opened, operation } = volume;
  const present = volumeEnd(opened);
  const fill = hasHolesBefore(host.fd, present) ? 'dynamic' : request.fill;
  const size = chooseSize(volume, present, { ...request, fill });
  const plan: Plan = { ...request, present, size, fill };
  const filesystem = request.keepFilesystem
    ? undefined
    : await volume.withDisk((disk) => probeFilesystem(blockDeviceOf(disk)));
  if (filesystem === 'btrfs') {
    await askHelper(operation, ['hello']);
  } else if (!request.keepFilesystem) {
    plan.resizer = await volume.withDisk((disk) =>
      requireResizer(blockDeviceOf(disk), new CofferError('growth-unsupported')),
    );
  }
  await carryOut(volume, plan);
  return { size, filesystem };
}

/**
 * Expands the volume and its filesystem, except for Btrfs, and returns the new size. After a refusal, or a failure or
 * cancellation before the commit, a container is as it was. After a power cut, the next operation finishes the
 * expansion or rolls it back.
 * Throws 'size-too-small', 'size-too-large', 'host-file-limit', 'not-enough-space', 'growth-unsupported',
 * 'not-convertible', and the errors of `openVolume` and `growFilesystem`.
 */
export async function expandOn(source: HostSource, request: Choices, operation: Operation): Promise<Expansion> {
  const intent = request.keepFilesystem ? 'expand-keeping-filesystem' : 'expand';
  await using volume = await openVolume(source, request.credentials, { intent, accept: requireOrdinary }, operation);
  return await expand(volume, request);
}

/** As `expandOn`, for the volume at `request.path`. It also grows Btrfs, by mounting the volume for a moment. */
export async function expandVolume(request: ExpandRequest, caller: Operation = {}): Promise<Expansion> {
  using operation = withKeyfileCache(caller);
  // A Volume ID is resolved to a path once, here, because the ID changes when the header is rewritten.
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
