import { CofferError } from '../base/errors';
import { GROUP_BYTES } from '../format/layout';
import type { OpenedHeader } from '../volume/unlock';

/** Throws 'not-convertible' unless it is a normal VeraCrypt volume, the only kind that can be expanded or decrypted. */
export function requireOrdinary({ kind, header }: OpenedHeader): void {
  if (kind === 'hidden' || header.trueCrypt || header.legacy || header.start !== GROUP_BYTES) {
    throw new CofferError('not-convertible');
  }
}
