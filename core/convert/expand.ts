// Making a volume larger. The primary header changes last, in one sector, so the volume opens at every moment.
import { ftruncateSync } from 'node:fs';
import { reserveSpace } from '../../native/addon/files';
import { CofferError, withFileErrors } from '../base/errors';
import type { Operation } from '../base/operation';
import { planGrowth } from '../filesystem/grow/grow';
import { finishGrowth, growthIsPending } from '../filesystem/grow/journal';
import { hasBuiltInDriver } from '../filesystem/open';
import { probeFilesystem, type FilesystemType } from '../filesystem/probe';
import { recover, wasLeftOpen } from '../filesystem/recovery';
import type { Credentials } from '../format/credentials';
import { GROUP_BYTES, MIN_EXPANSION_BYTES, normalDataArea, OVERHEAD_BYTES, roundDown, roundUp } from '../format/layout';
import { dismountVolume } from '../mount/dismount';
import { mountVolume } from '../mount/mount';
import { askHelper } from '../os/elevation';
import { isSparse } from '../os/sparse';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { fillWithNoise, type Fill } from '../volume/fill';
import { sealHeaders, writeHeader } from '../volume/header-writing';
import { withHost, type Host } from '../volume/host';
import { checkSizeRange, inspectLocation } from '../volume/location';
import { wholeDataArea } from '../volume/open';
import { withUnlocked, type OpenedHeader } from '../volume/unlock';
import { resolveVolumePath } from '../volume/volume-id';
import { requireOrdinary } from './ordinary';
import { checkResizable, hasResizer, resizeFilesystem } from './resize';

export interface ExpandRequest {
  path: string;
  credentials: Credentials;
  /** Of the whole container. A device is taken whole. */
  size?: number | 'max';
  /** For the new space; 'full' when absent. A sparse container stays so. */
  fill?: Fill;
  /** Leave the filesystem at its size. */
  keepFilesystem?: boolean;
  entropy?: Uint8Array;
}

export interface Expansion {
  /** Of the host. */
  size: number;
  /** The filesystem that was grown, or for Btrfs still has to be. */
  filesystem?: FilesystemType;
}

/** The volume's present size is allowed too: that finishes an expansion that was interrupted. */
function settleSize(host: Host, present: number, request: ExpandRequest): number {
  if (host.isDevice) return roundDown(host.size, host.sectorSize);
  const { free, maxSize, fileLimit = Infinity } = inspectLocation(host.path);
  const size = request.size === 'max' ? host.size + maxSize : roundUp(request.size ?? host.size, host.sectorSize);
  if (size !== host.size) checkSizeRange(size, Math.max(present + MIN_EXPANSION_BYTES, host.size));
  if (size >= fileLimit) throw new CofferError('host-file-limit', { size, limit: fileLimit });
  if (size - host.size > free && request.fill !== 'dynamic')
    throw new CofferError('not-enough-space', { size: size - host.size, free });
  return size;
}

function checkGrowable(host: Host, opened: OpenedHeader, size: number, operation: Operation): Promise<FilesystemType> {
  return withDisk(host, opened, wholeDataArea(opened, host), async (disk) => {
    const device = blockDeviceOf(disk);
    if (growthIsPending(device)) await finishGrowth(device, host.flush);
    const type = probeFilesystem(device);
    if (hasBuiltInDriver(type) && wasLeftOpen(device)) recover(device);
    if (hasBuiltInDriver(type)) planGrowth({ ...device, size: size - OVERHEAD_BYTES }, { oldSize: device.size });
    else if (type && hasResizer(type)) await checkResizable(disk, type, operation);
    else if (type === 'btrfs') await askHelper(operation, ['hello']);
    else throw new CofferError('growth-unsupported');
    return type!;
  });
}

async function growHost(
  host: Host,
  present: number,
  size: number,
  request: ExpandRequest,
  operation: Operation,
): Promise<void> {
  const { fill = 'full' } = request;
  const before = host.size;
  try {
    await withFileErrors(host.path, () => {
      if (size > before) return fill === 'quick' ? reserveSpace(host.fd, before, size) : ftruncateSync(host.fd, size);
    });
    const start = fill === 'full' ? present : Math.max(present, size - GROUP_BYTES);
    await fillWithNoise(host, { start, size: size - start }, operation);
    await host.flush();
  } catch (error) {
    if (size > before) ftruncateSync(host.fd, before);
    throw error;
  }
}

async function enlarge(
  host: Host,
  opened: OpenedHeader,
  size: number,
  request: ExpandRequest,
  operation: Operation,
): Promise<void> {
  const present = opened.header.dataSize + OVERHEAD_BYTES;
  const dataSize = size - OVERHEAD_BYTES;
  const sealing = { ...opened, entropy: request.entropy };
  operation.onProgress?.({ phase: 'deriving' });
  const fields = { ...opened.header, dataSize, encryptedSize: dataSize };
  const [primary, backup] = await sealHeaders(fields, opened.masterKeys, 2, sealing, operation);
  // The old backup is about to lose its place at the end, and must not be the only header that opens.
  if (opened.copy === 'backup') await writeHeader(host, 'normal', 'primary', opened.stored);
  await growHost(host, present, size, request, operation);
  await writeHeader(host, 'normal', 'backup', backup);
  await writeHeader(host, 'normal', 'primary', primary);
  // Left where it is, the old backup would go on opening with this password after it is changed.
  await fillWithNoise(host, { start: present - GROUP_BYTES, size: Math.min(GROUP_BYTES, size - present) });
  await host.flush();
}

export function expandOn(host: Host, asked: ExpandRequest, operation: Operation): Promise<Expansion> {
  const request: ExpandRequest = isSparse(host.fd) ? { ...asked, fill: 'dynamic' } : asked;
  return withUnlocked(host, request.credentials, {}, operation, async (opened) => {
    const present = requireOrdinary(opened, host).size + OVERHEAD_BYTES;
    const size = settleSize(host, present, request);
    const filesystem = request.keepFilesystem ? undefined : await checkGrowable(host, opened, size, operation);
    if (size > present) await enlarge(host, opened, size, request, operation);
    operation.onProgress?.({ phase: 'filesystem' });
    await withDisk(host, opened, normalDataArea(size), async (disk) => {
      if (hasBuiltInDriver(filesystem))
        await planGrowth(blockDeviceOf(disk), { oldSize: present - OVERHEAD_BYTES })(host.flush);
      else if (filesystem && hasResizer(filesystem))
        await resizeFilesystem(disk, filesystem, size - OVERHEAD_BYTES, operation);
    });
    return { size, filesystem };
  });
}

/** A hidden volume inside loses its backup header, and the grown filesystem may overwrite it. */
export async function expandVolume(request: ExpandRequest, operation: Operation = {}): Promise<Expansion> {
  const path = await resolveVolumePath(request.path, operation);
  const expansion = await withHost(path, { mode: 'write', alone: true }, operation, (host) =>
    expandOn(host, request, operation),
  );
  if (expansion.filesystem === 'btrfs') {
    // Btrfs grows only while it is mounted.
    const { slot } = await mountVolume(
      { path, credentials: request.credentials, filesystemOptions: 'grow' },
      operation,
    );
    await dismountVolume(slot, { force: true }, operation);
  }
  return expansion;
}
