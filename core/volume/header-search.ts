// Nothing on a volume says how it is encrypted, so opening it means trying every key derivation with every cipher.
import { createXts, deriveKeys, xtsDecrypt, type KeyRequest } from '../../native/addon/crypto';
import { release } from '../../native/addon/load';
import { cryptoError } from '../base/crypto-errors';
import type { Operation } from '../base/operation';
import { copySecret } from '../base/secret';
import { CIPHER_NAMES, CIPHERS, keyBytes, type CipherName } from '../format/ciphers';
import { decodeHeader, masterKeysOf, type Header } from '../format/header';
import { keyRequest, type Derivation, type KdfName } from '../format/kdf';
import { SALT_BYTES, type HeaderCopy, type VolumeKind } from '../format/layout';

export interface StoredHeader {
  kind: VolumeKind;
  copy: HeaderCopy;
  /** The 512 bytes as they are on the host. */
  stored: Buffer;
}

export interface Attempt {
  place: StoredHeader;
  derivation: Derivation;
}

export interface OpenedHeader extends StoredHeader {
  header: Header;
  cipher: CipherName;
  kdf: KdfName;
  derivation: Derivation;
  /** This is the spare header, and the primary one was tried first and did not open. */
  isFallback?: boolean;
  /** The secrets, which `wipeOpened` zeroes. The password is the one that matched, with its keyfiles mixed in. */
  password: Buffer;
  plaintext: Buffer;
  /** A view of all 256 key bytes in `plaintext`. */
  masterKeys: Buffer;
}

/** The part of the master keys that the volume's cipher uses. */
export const volumeKeyOf = ({ masterKeys, cipher }: OpenedHeader): Buffer => masterKeys.subarray(0, keyBytes(cipher));

/** Overwrites the password and the decrypted header with zeros. */
export function wipeOpened({ password, plaintext }: OpenedHeader): void {
  password.fill(0);
  plaintext.fill(0);
}

function tryCipher(
  { place, derivation }: Attempt,
  cipher: CipherName,
  key: Buffer,
  password: Uint8Array,
): OpenedHeader | null {
  const plaintext = copySecret(place.stored);
  const xts = createXts(CIPHERS[cipher], key.subarray(0, keyBytes(cipher)));
  try {
    xtsDecrypt(xts, plaintext.subarray(SALT_BYTES), 0);
    const header = decodeHeader(plaintext);
    if (!header) return null;
    const kept = copySecret(plaintext);
    const secrets = { password: copySecret(password), plaintext: kept, masterKeys: masterKeysOf(kept) };
    return { ...place, header, cipher, kdf: derivation.kdf, derivation, ...secrets };
  } finally {
    plaintext.fill(0);
    release(xts);
  }
}

/**
 * Tries `attempts`, which are given likeliest first, and returns the first header that opens, or null. The caller wipes
 * the result. Throws the errors of `cryptoError`, or the signal's reason.
 */
export async function searchHeaders(
  password: Uint8Array,
  attempts: Attempt[],
  { signal, onProgress }: Operation,
): Promise<OpenedHeader | null> {
  const work = attempts.flatMap((attempt) => {
    const request = keyRequest(attempt.derivation, attempt.place.stored.subarray(0, SALT_BYTES));
    return request ? [{ attempt, request, started: false, triedBytes: 0 }] : [];
  });
  // Nearly every volume has the first attempt's derivation, or one of TrueCrypt's.
  const isLikely = ({ derivation }: Attempt): boolean =>
    derivation.trueCrypt === true || derivation.kdf === attempts[0].derivation.kdf;
  const report = (): void => {
    const left = work.filter(({ triedBytes, request }) => triedBytes < request.bytes);
    const kdfs = [...new Set(left.filter(({ started }) => started).map(({ request }) => request.kdf))];
    const probablyWrong = left.length > 0 && !left.some(({ attempt }) => isLikely(attempt));
    onProgress?.({ phase: 'unlocking', kdfs, probablyWrong });
  };
  let opened: OpenedHeader | null = null;
  const onStart = (index: number): void => {
    work[index].started = true;
    report();
  };
  const onKey = (index: number, key: Buffer): boolean => {
    const { attempt, triedBytes } = work[index];
    work[index].triedBytes = key.length;
    for (const cipher of CIPHER_NAMES) {
      if (keyBytes(cipher) > triedBytes && keyBytes(cipher) <= key.length) {
        opened ??= tryCipher(attempt, cipher, key, password);
      }
    }
    if (!opened) report();
    return opened !== null;
  };
  const requests: KeyRequest[] = work.map(({ request }) => request);
  try {
    if (requests.length > 0) await deriveKeys(password, requests, { signal, onStart, onKey });
  } catch (error) {
    throw cryptoError(error);
  }
  return opened;
}

/**
 * Searches `first` and then `second`, and returns and throws as `searchHeaders` does. If `second` has no Argon2id, it
 * begins as soon as `first` reaches Argon2id, which can take minutes and may leave a core idle. The quicker attempts of
 * `first` come before that, so that the fallback does not overtake a header that they open.
 */
export async function searchInTurn(
  password: Uint8Array,
  first: Attempt[],
  second: Attempt[],
  operation: Operation,
): Promise<OpenedHeader | null> {
  const found = new AbortController();
  const signal = AbortSignal.any([found.signal, ...(operation.signal ? [operation.signal] : [])]);
  let opened: OpenedHeader | null = null;
  const search = async (attempts: Attempt[], onProgress?: Operation['onProgress']): Promise<void> => {
    const match = await searchHeaders(password, attempts, { signal, onProgress });
    if (match && opened) wipeOpened(match);
    opened ??= match;
    if (match) found.abort();
  };
  let fallback: Promise<unknown> | undefined;
  const startFallback = (): Promise<unknown> => {
    fallback ??= search(second).catch((error: unknown) => error);
    return fallback;
  };
  const overlaps = second.every(({ derivation }) => derivation.kdf !== 'argon2id');

  const failure = await search(first, (progress) => {
    if (overlaps && progress.phase === 'unlocking' && progress.kdfs.includes('argon2id')) void startFallback();
    operation.onProgress?.(progress);
  }).catch((error: unknown) => error);
  const fallbackFailure = await (opened || failure ? fallback : startFallback());
  if (!opened && (failure ?? fallbackFailure)) throw failure ?? fallbackFailure;
  return opened;
}
