// Encrypting headers under a password, which is called sealing, and writing them to the host.
import { createXts, deriveKeys, xtsEncrypt } from '../../native/addon/crypto';
import { release } from '../../native/addon/load';
import { cryptoError } from '../base/crypto-errors';
import type { Operation } from '../base/operation';
import { copySecret, withSecret } from '../base/secret';
import { CIPHERS, keyBytes, type CipherName } from '../format/ciphers';
import { encodeHeader, type HeaderFields } from '../format/header';
import { keyRequest, type Derivation } from '../format/kdf';
import { headerOffset, SALT_BYTES, type HeaderCopy, type VolumeKind } from '../format/layout';
import type { Host } from './host';
import { randomSecret } from './random';

export interface Sealing {
  cipher: CipherName;
  /** The password with the keyfiles mixed in. */
  password: Uint8Array;
  derivation: Derivation;
  entropy?: Uint8Array;
}

/** The header as it is stored: `salt` in the clear, and the rest encrypted with the key that came from it. */
export function encryptHeader(plaintext: Buffer, salt: Uint8Array, cipher: CipherName, key: Uint8Array): Buffer {
  const xts = createXts(CIPHERS[cipher], key.subarray(0, keyBytes(cipher)));
  const stored = copySecret(plaintext);
  try {
    xtsEncrypt(xts, stored.subarray(SALT_BYTES), 0);
  } finally {
    release(xts);
  }
  stored.set(salt);
  return stored;
}

/**
 * Returns `count` encrypted copies of a decrypted header, each under its own salt. Their keys are derived in parallel.
 * Throws the errors of `cryptoError`, or a plain Error if the key derivation cannot be used for this header.
 */
export async function sealPlaintext(
  plaintext: Buffer,
  count: number,
  { cipher, password, derivation, entropy }: Sealing,
  { signal }: Operation,
): Promise<Buffer[]> {
  const requests = Array.from({ length: count }, () => {
    const request = keyRequest(derivation, randomSecret(SALT_BYTES, entropy), keyBytes(cipher));
    if (!request) throw new Error(`${derivation.kdf} cannot protect this header`);
    return request;
  });
  const sealed: Buffer[] = [];
  const onKey = (index: number, key: Buffer): boolean => {
    const { bytes, salt } = requests[index];
    if (key.length === bytes) sealed[index] = encryptHeader(plaintext, salt, cipher, key);
    return false;
  };
  try {
    await deriveKeys(password, requests, { signal, onKey });
  } catch (error) {
    throw cryptoError(error);
  }
  return sealed;
}

/** Encrypts headers with these fields and master keys under the given credentials. It writes nothing. */
export const sealHeaders = (
  fields: HeaderFields,
  masterKeys: Uint8Array,
  count: number,
  sealing: Sealing,
  operation: Operation,
): Promise<Buffer[]> =>
  withSecret(encodeHeader(fields, masterKeys), (plaintext) => sealPlaintext(plaintext, count, sealing, operation));

/**
 * Writes one header and flushes it, so that the next is touched only once this one is safe. Throws the host's errors.
 */
export async function writeHeader(host: Host, kind: VolumeKind, copy: HeaderCopy, stored: Buffer): Promise<void> {
  host.write(stored, headerOffset(kind, copy, host.size));
  await host.flush();
}
