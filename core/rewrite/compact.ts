// Giving a container's free space back to its host. Only what the filesystem does not use changes, so it needs no
// journal.
import { fstatSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { punchHole } from '../../native/addon/files';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { usedRanges } from '../filesystem/allocation/used-ranges';
import { subtractRanges, totalBytes, wholeBlocks, type Range } from '../filesystem/ranges';
import type { Credentials } from '../format/credentials';
import { blockDeviceOf } from '../volume/disk';
import { openVolume, type HostSource, type Volume } from '../volume/gate';
import { requireNoHiddenVolume, requireOrdinary } from './ordinary';

export interface CompactRequest {
  path: string;
  credentials: Credentials;
  /** The user confirms that there is no hidden volume. One would lie in the free space, and be destroyed. */
  force?: boolean;
}

const HOST_BLOCK_BYTES = 4096;

/** The whole blocks that the volume's filesystem does not use, as offsets in the host. */
function freeSpaceOf(volume: Volume): Promise<Range[]> {
  const { start, size } = volume.area;
  return volume.withDisk((disk) => {
    const used = usedRanges(blockDeviceOf(disk, volume.opened.header.sectorSize));
    if (!used) throw new CofferError('compact-unsupported');
    const free = subtractRanges([{ start: 0, end: size }], used);
    return wholeBlocks(
      free.map((range) => ({ start: start + range.start, end: start + range.end })),
      HOST_BLOCK_BYTES,
    );
  });
}

/**
 * Punches holes in a container where its filesystem has free space, and returns how many bytes that freed. Throws
 * 'hidden-volume-at-risk' without `force`, the errors of `openVolume` and `requireOrdinary`, and 'compact-unsupported'
 * for a device, a host that cannot have holes, or a filesystem that Coffer cannot read.
 */
export async function compactOn(
  source: HostSource,
  request: Omit<CompactRequest, 'path'>,
  operation: Operation,
): Promise<{ freed: number }> {
  requireNoHiddenVolume(request.force);
  await using volume = await openVolume(
    source,
    request.credentials,
    { intent: 'compact', accept: requireOrdinary },
    operation,
  );
  const { host } = volume;
  if (host.isDevice) throw new CofferError('compact-unsupported');
  const free = await freeSpaceOf(volume);
  const blocksBefore = fstatSync(host.fd).blocks;
  const total = totalBytes(free);
  let done = 0;
  for (const { start, end } of free) {
    operation.signal?.throwIfAborted();
    operation.onProgress?.({ phase: 'compacting', done, total });
    if (!punchHole(host.fd, start, end - start)) throw new CofferError('compact-unsupported');
    done += end - start;
    await setImmediate();
  }
  await host.flush();
  return { freed: Math.max(blocksBefore - fstatSync(host.fd).blocks, 0) * 512 };
}

/** As `compactOn`, for the container at `request.path`. */
export function compactVolume(request: CompactRequest, operation: Operation = {}): Promise<{ freed: number }> {
  return compactOn(request.path, request, operation);
}
