// Where a hidden volume may go.
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { freeRunAtEnd } from '../filesystem/allocation/free-run';
import type { Credentials } from '../format/credentials';
import { couldBeHeader } from '../format/header';
import {
  HEADER_BYTES,
  maxHiddenSize,
  MIN_HIDDEN_BYTES,
  MIN_OUTER_BYTES,
  normalDataArea,
  roundUp,
} from '../format/layout';
import { blockDeviceOf } from './disk';
import { volumeEnd } from './extent';
import { openVolume, type Volume } from './gate';
import type { OpenedHeader } from './header-search';
import type { Host } from './host';
import { checkSizeRange } from './location';

export interface HiddenChoices {
  /** The outer volume's credentials. With them, Coffer finds the room that the outer volume's files leave. */
  outer?: Credentials;
  /** The user accepts that the hidden volume may overwrite files of the outer one. */
  force?: boolean;
}

/** The space in which a hidden volume is placed, from its end. */
export interface HiddenRoom {
  /** Where the outer volume's spare headers end. On a partition that has grown, the host goes on beyond that. */
  end: number;
  /** The largest size that spares the outer volume's files. Absent where that is not known. */
  free?: number;
}

/** Throws 'outer-unsuitable' for a volume that cannot hold a hidden one. */
export function requireOuter({ header, kind }: OpenedHeader): void {
  if (kind === 'hidden' || header.trueCrypt || header.legacy || header.flags !== 0) {
    throw new CofferError('outer-unsuitable');
  }
}

/** Measures the room for a hidden volume in an outer volume that has been opened, from its free space at the end. */
export async function roomInOuter(outer: Volume): Promise<HiddenRoom> {
  const { host, opened, area } = outer;
  const run = await outer.withDisk((disk) => freeRunAtEnd(blockDeviceOf(disk, opened.header.sectorSize)));
  return {
    end: volumeEnd(opened),
    free: run === undefined ? undefined : maxHiddenSize(run, area.size, host.sectorSize),
  };
}

/** The room in an outer volume whose password is not known. Throws 'not-a-volume' if it plainly is none. */
export function roomInUnopened(host: Host): HiddenRoom {
  if (!couldBeHeader(host.read(HEADER_BYTES, 0))) throw new CofferError('not-a-volume', { path: host.path });
  return { end: host.size };
}

/**
 * The largest hidden volume that overwrites none of the outer volume's files. Throws 'outer-unmeasurable' if unknown.
 */
export async function measureOuter(
  { path, credentials }: { path: string; credentials: Credentials },
  operation: Operation = {},
): Promise<{ maxHiddenSize: number }> {
  await using outer = await openVolume(
    path,
    credentials,
    { intent: 'measure-free-space', accept: requireOuter },
    operation,
  );
  const { free } = await roomInOuter(outer);
  if (free === undefined) throw new CofferError('outer-unmeasurable');
  return { maxHiddenSize: free };
}

/**
 * Returns the size that the hidden volume gets. Throws 'size-too-small', 'hidden-too-large', 'outer-unmeasurable' if no
 * size is given and the free space is unknown, and 'outer-unchecked' if it may overwrite files without `force`.
 */
export function chooseHiddenSize(
  wanted: number | 'max' | undefined,
  { end, free }: HiddenRoom,
  sectorSize: number,
  { force }: HiddenChoices,
): number {
  if (end < MIN_OUTER_BYTES) throw new CofferError('size-too-small', { size: end, minimum: MIN_OUTER_BYTES });
  if (free === undefined && typeof wanted !== 'number') throw new CofferError('outer-unmeasurable');
  const { size: outerSize } = normalDataArea(end);
  const maximum = free ?? maxHiddenSize(outerSize, outerSize, sectorSize);
  const size = typeof wanted === 'number' ? roundUp(wanted, sectorSize) : maximum;
  checkSizeRange(size, MIN_HIDDEN_BYTES);
  if (size > maximum) throw new CofferError('hidden-too-large', { size, maximum });
  if (free === undefined && !force) throw new CofferError('outer-unchecked');
  return size;
}
