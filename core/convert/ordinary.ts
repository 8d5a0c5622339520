import { CofferError } from '../base/errors';
import { GROUP_BYTES, type Extent } from '../format/layout';
import type { Host } from '../volume/host';
import { wholeDataArea } from '../volume/open';
import type { OpenedHeader } from '../volume/unlock';

/** The data area of a normal VeraCrypt volume, which is the only kind that can be expanded or decrypted. */
export function requireOrdinary(opened: OpenedHeader, host: Host): Extent {
  const area = wholeDataArea(opened, host);
  if (opened.kind === 'hidden' || opened.header.trueCrypt || area.start !== GROUP_BYTES)
    throw new CofferError('not-convertible');
  return area;
}
