// The keyfile that security keys wrap. It ends with a checksum, so that an exported one is known without its key list.
import { createHash } from 'node:crypto';
import { randomSecret } from '../volume/random';

export const KEYFILE_BYTES = 64;
const RANDOM_BYTES = 56;

const checksumOf = (keyfile: Buffer): Buffer =>
  createHash('sha256')
    .update('Coffer security keyfile 1')
    .update(keyfile.subarray(0, RANDOM_BYTES))
    .digest()
    .subarray(0, KEYFILE_BYTES - RANDOM_BYTES);

/** Returns a new keyfile, which the caller wipes. */
export function makeKeyfile(): Buffer {
  const keyfile = randomSecret(KEYFILE_BYTES);
  keyfile.set(checksumOf(keyfile), RANDOM_BYTES);
  return keyfile;
}

/** Whether `makeKeyfile` has made these contents, for whichever volume. */
export const wasMadeForSecurityKeys = (contents: Buffer): boolean =>
  checksumOf(contents).equals(contents.subarray(RANDOM_BYTES));
