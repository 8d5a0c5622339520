import { CofferError } from '../base/errors';
import { defaultPim, KDFS, MAX_PIM, type KdfName } from './kdf';

export const MAX_PASSWORD_BYTES = 128;
export const LEGACY_PASSWORD_BYTES = 64;
export const SHORT_PASSWORD_BYTES = 20;

/**
 * Throws 'password-too-long' or 'pim-out-of-range' unless the password's length and the PIM are within the format's
 * limits.
 */
export function checkLimits(passwordBytes: number, pim: number): void {
  if (passwordBytes > MAX_PASSWORD_BYTES) throw new CofferError('password-too-long', { limit: MAX_PASSWORD_BYTES });
  if (!Number.isInteger(pim) || pim < 0 || pim > MAX_PIM) throw new CofferError('pim-out-of-range', { limit: MAX_PIM });
}

/** The facts about new credentials that decide whether they are allowed, and which warnings apply. */
export interface NewPassword {
  passwordBytes: number;
  hasKeyfiles: boolean;
  pim: number;
  kdf: KdfName;
  /** A short password with a low PIM gets both warnings, and is not refused. */
  mayBeWeak?: boolean;
}

export type PasswordWarning = 'short-password' | 'low-pim' | 'high-pim';

/**
 * Returns the warnings that the user should confirm for new credentials. Throws 'password-empty', 'pim-too-small',
 * 'kdf-open-only', and what `checkLimits` throws.
 */
export function checkNewPassword({ passwordBytes, hasKeyfiles, pim, kdf, mayBeWeak }: NewPassword): PasswordWarning[] {
  checkLimits(passwordBytes, pim);
  if (KDFS[kdf].openOnly) throw new CofferError('kdf-open-only', { kdf: KDFS[kdf].shortLabel });
  if (passwordBytes === 0 && !hasKeyfiles) throw new CofferError('password-empty');
  const short = passwordBytes > 0 && passwordBytes < SHORT_PASSWORD_BYTES;
  const lowPim = pim > 0 && pim < defaultPim(kdf);
  if (short && lowPim && !mayBeWeak) {
    throw new CofferError('pim-too-small', { minimum: defaultPim(kdf), length: SHORT_PASSWORD_BYTES });
  }
  const warnings: PasswordWarning[] = [];
  if (short) warnings.push('short-password');
  if (lowPim) warnings.push('low-pim');
  if (pim > defaultPim(kdf)) warnings.push('high-pim');
  return warnings;
}
