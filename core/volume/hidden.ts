// Where a hidden volume may go.
import { resolve } from 'node:path';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { freeRunAtEnd } from '../filesystem/allocation/free-run';
import type { Credentials } from '../format/credentials';
import { couldBeHeader } from '../format/header';
import {
  GROUP_BYTES,
  HEADER_BYTES,
  maxHiddenSize,
  MIN_HIDDEN_BYTES,
  MIN_OUTER_BYTES,
  normalDataArea,
  roundUp,
} from '../format/layout';
import { blockDeviceOf, withDisk } from './disk';
import { withHost, type Host } from './host';
import { checkSizeRange } from './location';
import { wholeDataArea } from './open';
import { withUnlocked } from './unlock';

interface HiddenRequest {
  size?: number | 'max';
  hidden?: { outer?: Credentials };
}

/** Undefined where the outer filesystem is one whose allocation Coffer cannot read. */
function roomInOuter(host: Host, credentials: Credentials, operation: Operation): Promise<number | undefined> {
  return withUnlocked(host, credentials, {}, operation, (opened) => {
    const { header, kind } = opened;
    if (kind === 'hidden' || header.trueCrypt || header.legacy || header.flags !== 0) {
      throw new CofferError('outer-unsuitable');
    }
    const area = wholeDataArea(opened, host);
    // A hidden volume is placed from the host's end, which lies further out on a partition that has grown.
    const beyond = host.size - GROUP_BYTES - area.start - area.size;
    return withDisk(host, opened, { ...area, readOnly: true }, (disk) => {
      const run = freeRunAtEnd(blockDeviceOf(disk, header.sectorSize));
      return run === undefined ? undefined : maxHiddenSize(run + beyond, area.size, host.sectorSize);
    });
  });
}

/** The largest hidden volume that overwrites none of the outer volume's files. */
export function measureOuter(
  { path, credentials }: { path: string; credentials: Credentials },
  operation: Operation = {},
): Promise<{ maxHiddenSize: number }> {
  return withHost(resolve(path), { mode: 'read' }, operation, async (host) => {
    const room = await roomInOuter(host, credentials, operation);
    if (room === undefined) throw new CofferError('outer-unmeasurable');
    return { maxHiddenSize: room };
  });
}

/** The size that the hidden volume gets, checked against the outer volume where that can be done. */
export async function settleHiddenSize(host: Host, request: HiddenRequest, operation: Operation): Promise<number> {
  if (host.size < MIN_OUTER_BYTES)
    throw new CofferError('size-too-small', { size: host.size, minimum: MIN_OUTER_BYTES });
  const outer = request.hidden?.outer;
  if (!outer && !couldBeHeader(host.read(HEADER_BYTES, 0))) throw new CofferError('not-a-volume', { path: host.path });
  const room = outer && (await roomInOuter(host, outer, operation));
  if (room === undefined && typeof request.size !== 'number') throw new CofferError('outer-unmeasurable');
  const { size: outerSize } = normalDataArea(host.size);
  const maximum = room ?? maxHiddenSize(outerSize, outerSize, host.sectorSize);
  const size = typeof request.size === 'number' ? roundUp(request.size, host.sectorSize) : maximum;
  checkSizeRange(size, MIN_HIDDEN_BYTES);
  if (size > maximum) throw new CofferError('hidden-too-large', { size, maximum });
  if (room === undefined) operation.onNotice?.({ code: 'hidden-size-estimated' });
  return size;
}
