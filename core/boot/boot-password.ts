// The boot prompt's password is kept for the system favorites in root's kernel keyring, which outlasts the initramfs.
import { leaveSecret, takeSecret } from '../../native/addon/keyring';
import { secretBytes } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { MAX_PASSWORD_BYTES } from '../format/password-rules';

const NAME = 'coffer:boot-password';
const PIM_BYTES = 4;
/** The kernel discards it after this time, in case nothing takes it. */
const LIFE_SECONDS = 600;

/** Puts a copy of the password and the PIM into the keyring, for `takeBootPassword`. */
export function storeBootPassword({ password, pim = 0 }: Credentials): void {
  const secret = secretBytes(PIM_BYTES + password.length);
  secret.writeUInt32LE(pim);
  secret.set(password, PIM_BYTES);
  leaveSecret(NAME, secret, LIFE_SECONDS);
  secret.fill(0);
}

/**
 * Removes the password and the PIM from the keyring and returns them, if they are there. The caller wipes the password.
 */
export function takeBootPassword(): Credentials | undefined {
  const secret = secretBytes(PIM_BYTES + MAX_PASSWORD_BYTES);
  const length = takeSecret(NAME, secret);
  const pim = secret.readUInt32LE();
  secret.fill(0, 0, PIM_BYTES);
  return length > PIM_BYTES ? { password: secret.subarray(PIM_BYTES, length), pim } : undefined;
}
