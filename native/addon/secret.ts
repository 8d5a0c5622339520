import { addon, type Handle } from './load';

/** Bytes in locked memory that core dumps leave out. `release` wipes them. */
export type SecretHandle = Handle<'secret'>;

interface SecretAddon {
  lockSecret(bytes: Uint8Array): SecretHandle;
  revealSecret(secret: SecretHandle): ArrayBuffer;
}

/** Takes a copy: the caller still wipes `bytes`. */
export const lockSecret = (bytes: Uint8Array): SecretHandle => addon<SecretAddon>().lockSecret(bytes);

/** A fresh copy, which the caller wipes. */
export const revealSecret = (secret: SecretHandle): Buffer => Buffer.from(addon<SecretAddon>().revealSecret(secret));
