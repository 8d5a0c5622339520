// Wrapping a keyfile for security keys. A key's secret is the private half of a P-256 pair, and the keyfile is encrypted
// to the public half. So a new keyfile can be wrapped for keys that are not at hand, as when another has been lost.
import { createCipheriv, createDecipheriv, createECDH, createHmac, hkdfSync, type ECDH } from 'node:crypto';
import { copySecret } from '../base/secret';
import type { KeyCredential } from './fido2';

const CURVE = 'prime256v1';
const TAG_BYTES = 16;
/** Each AES key encrypts one message. */
const NONCE = Buffer.alloc(12);

/** A security key that has been added to a volume. Bytes are in base64. */
export interface EnrolledKey extends KeyCredential {
  name: string;
  publicKey: string;
}

export interface WrappedKey extends EnrolledKey {
  ephemeralKey: string;
  /** The encrypted keyfile, and its tag. */
  wrapped: string;
}

/** One keyfile, wrapped for each of a volume's security keys. */
export interface KeySet {
  keys: WrappedKey[];
  /** Authenticates the public keys with the keyfile, so that nobody can slip in one that a later keyfile is wrapped for. */
  check: string;
}

function pairOf(secret: Uint8Array): ECDH {
  const pair = createECDH(CURVE);
  pair.setPrivateKey(secret);
  return pair;
}

/** Returns the public key that goes with a security key's secret. */
export const publicKeyOf = (secret: Uint8Array): string => pairOf(secret).getPublicKey('base64');

/** Returns the AES key that two pairs share, which the caller wipes. */
function sharedKey(own: ECDH, other: string, ephemeralKey: string): Buffer {
  const point = own.computeSecret(other, 'base64');
  const key = Buffer.from(hkdfSync('sha256', point, Buffer.from(ephemeralKey, 'base64'), 'Coffer security key 1', 32));
  point.fill(0);
  return key;
}

function wrap(keyfile: Uint8Array, { name, id, salt, usesPin, publicKey }: EnrolledKey): WrappedKey {
  const ephemeral = createECDH(CURVE);
  const ephemeralKey = ephemeral.generateKeys('base64');
  const key = sharedKey(ephemeral, publicKey, ephemeralKey);
  const cipher = createCipheriv('aes-256-gcm', key, NONCE);
  key.fill(0);
  const wrapped = Buffer.concat([cipher.update(keyfile), cipher.final(), cipher.getAuthTag()]).toString('base64');
  return { name, id, salt, usesPin, publicKey, ephemeralKey, wrapped };
}

const checkOf = (keyfile: Uint8Array, keys: EnrolledKey[]): string =>
  createHmac('sha256', keyfile)
    .update(JSON.stringify(keys.map(({ name, publicKey }) => [name, publicKey])))
    .digest('base64');

/** Wraps a keyfile for each of these keys. */
export const wrapForAll = (keyfile: Uint8Array, keys: EnrolledKey[]): KeySet => ({
  keys: keys.map((key) => wrap(keyfile, key)),
  check: checkOf(keyfile, keys),
});

/** Whether this is the set's keyfile, and its list of keys is as it was written. */
export const isKeyfileOf = ({ keys, check }: KeySet, keyfile: Uint8Array): boolean => checkOf(keyfile, keys) === check;

/** Returns the keyfile, which the caller wipes. Throws if the secret is wrong or the entry is damaged. */
export function unwrap({ ephemeralKey, wrapped }: WrappedKey, secret: Uint8Array): Buffer {
  const bytes = Buffer.from(wrapped, 'base64');
  const key = sharedKey(pairOf(secret), ephemeralKey, ephemeralKey);
  const cipher = createDecipheriv('aes-256-gcm', key, NONCE, { authTagLength: TAG_BYTES });
  key.fill(0);
  cipher.setAuthTag(bytes.subarray(-TAG_BYTES));
  const keyfile = cipher.update(bytes.subarray(0, -TAG_BYTES));
  try {
    cipher.final();
    return copySecret(keyfile);
  } finally {
    keyfile.fill(0);
  }
}
