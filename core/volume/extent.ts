// How much of its host (the file or device that holds it) a volume takes, according to its header.
import { CofferError } from '../base/errors';
import { dataAreaOf, isUnfinished } from '../format/header';
import { GROUP_BYTES, hiddenReserve, OVERHEAD_BYTES, type Extent } from '../format/layout';
import type { OpenedHeader } from './header-search';
import type { ReadableHost } from './host';

/** The size of the host when this header was made: the end of the spare headers that belong to it. */
export function volumeEnd({ header, kind }: OpenedHeader): number {
  if (isUnfinished(header)) return header.dataSize + OVERHEAD_BYTES;
  const reserve = kind === 'hidden' ? hiddenReserve(header.dataSize) : 0;
  return header.start + header.dataSize + reserve + GROUP_BYTES;
}

/** How much of the data area lies past the host's end. */
export function missingDataBytes({ header }: OpenedHeader, host: ReadableHost): number {
  const { start, size } = dataAreaOf(header, host.size);
  return Math.max(0, start + size - host.size);
}

/** How much shorter the host is than its header says, spare headers included. */
export function missingBytes({ header }: OpenedHeader, host: ReadableHost): number {
  const { start, size } = dataAreaOf(header, host.size);
  return Math.max(0, start + size + (header.legacy ? 0 : GROUP_BYTES) - host.size);
}

/**
 * The data area, for the boot stage to map. Throws 'volume-unfinished' or 'volume-truncated' unless it is all there.
 */
export function wholeDataArea(opened: OpenedHeader, host: ReadableHost): Extent {
  if (isUnfinished(opened.header) || opened.header.reencrypting) throw new CofferError('volume-unfinished');
  const missing = missingDataBytes(opened, host);
  if (missing > 0) throw new CofferError('volume-truncated', { path: host.path, missing });
  return dataAreaOf(opened.header, host.size);
}
