import { CofferError } from '../base/errors';
import { GROUP_BYTES } from '../format/layout';
import type { OpenedHeader } from '../volume/unlock';

/** Throws 'not-convertible' unless it is a normal VeraCrypt volume, the only kind that can be rewritten in place. */
export function requireOrdinary({ kind, header }: OpenedHeader): void {
  if (kind === 'hidden' || header.trueCrypt || header.legacy || header.start !== GROUP_BYTES) {
    throw new CofferError('not-convertible');
  }
}

/** Nothing shows whether a volume holds a hidden one, so work that would destroy one throws without the user's word. */
export function requireNoHiddenVolume(isConfirmed: boolean | undefined): void {
  if (!isConfirmed) throw new CofferError('hidden-volume-at-risk');
}
