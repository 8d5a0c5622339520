// The checks that come before a volume's data is rewritten in place.
import { CofferError } from '../base/errors';
import { GROUP_BYTES } from '../format/layout';
import type { OpenedHeader } from '../volume/unlock';

/**
 * Throws 'not-convertible' unless the header is a normal VeraCrypt volume's, the only kind that can be rewritten in
 * place.
 */
export function requireOrdinary({ kind, header }: OpenedHeader): void {
  if (kind === 'hidden' || header.trueCrypt || header.legacy || header.start !== GROUP_BYTES) {
    throw new CofferError('not-convertible');
  }
}

/**
 * Throws 'hidden-volume-at-risk' unless the user has confirmed that there is no hidden volume. Work that would destroy
 * one has to ask, because nothing on the disk shows whether one exists.
 */
export function requireNoHiddenVolume(isConfirmed: boolean | undefined): void {
  if (!isConfirmed) throw new CofferError('hidden-volume-at-risk');
}
