// The password of the boot prompt waits for the system favorites in root's keyring, which outlasts the initramfs.
import { leaveSecret, takeSecret } from '../../native/addon/keyring';
import { secretBytes } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { MAX_PASSWORD_BYTES } from '../format/password-rules';

const NAME = 'coffer:boot-password';
const PIM_BYTES = 4;
/** In case nothing takes it. */
const LIFE_SECONDS = 600;

export function handOver({ password, pim = 0 }: Credentials): void {
  const secret = secretBytes(PIM_BYTES + password.length);
  secret.set(password, secret.writeUInt32LE(pim));
  leaveSecret(NAME, secret, LIFE_SECONDS);
  secret.fill(0);
}

/** Only once. The caller wipes the password. */
export function takeOver(): Credentials | undefined {
  const secret = secretBytes(PIM_BYTES + MAX_PASSWORD_BYTES);
  const length = takeSecret(NAME, secret);
  const pim = secret.readUInt32LE();
  secret.fill(0, 0, PIM_BYTES);
  return length > PIM_BYTES ? { password: secret.subarray(PIM_BYTES, length), pim } : undefined;
}
