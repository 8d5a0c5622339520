import { addon, type Handle } from './load';

/** Bytes in locked memory that core dumps leave out. `release` wipes them. */
export type SecretHandle = Handle<'secret'>;

interface SecretAddon {
  lockSecret(bytes: Uint8Array): SecretHandle;
  revealSecret(secret: SecretHandle): ArrayBuffer;
}

/** Copies `bytes` into locked memory, and returns a handle to the copy. The caller still has to wipe `bytes`. */
export const lockSecret = (bytes: Uint8Array): SecretHandle => addon<SecretAddon>().lockSecret(bytes);

/** Returns a new copy of the secret, which the caller has to wipe. Throws if the handle has been released. */
export const revealSecret = (secret: SecretHandle): Buffer => Buffer.from(addon<SecretAddon>().revealSecret(secret));
