import { addon, type Handle } from './load';

export type CipherId = 'aes' | 'serpent' | 'twofish' | 'camellia' | 'kuznyechik';
export type HashId = 'sha512' | 'sha256' | 'whirlpool' | 'blake2s' | 'streebog' | 'ripemd160';

/** A keyed cascade in locked memory. Free it with `release`. */
export type XtsHandle = Handle<'xts'>;

export type KeyRequest = { salt: Uint8Array; bytes: number } & (
  { kdf: HashId; iterations: number } | { kdf: 'argon2id'; memoryKiB: number; passes: number }
);

export interface DeriveOptions {
  signal?: AbortSignal;
  /** Work on this request has begun. */
  onStart?(index: number): void;
  /**
   * Called each time more of a request's key is known: its first 64, 128 or 192 bytes, and always last with all of it.
   * `key` is wiped when this returns. Return true to stop all work.
   */
  onKey(index: number, key: Buffer): boolean;
}

interface CryptoAddon {
  createXts(layers: readonly CipherId[], key: Uint8Array): XtsHandle;
  xtsEncrypt(xts: XtsHandle, data: Uint8Array, firstUnit: number | bigint): void;
  xtsDecrypt(xts: XtsHandle, data: Uint8Array, firstUnit: number | bigint): void;
}

export const createXts: CryptoAddon['createXts'] = (layers, key) => addon<CryptoAddon>().createXts(layers, key);
/** In place and on the calling thread: for headers. Bulk data goes through a disk. */
export const xtsEncrypt: CryptoAddon['xtsEncrypt'] = (...args) => addon<CryptoAddon>().xtsEncrypt(...args);
export const xtsDecrypt: CryptoAddon['xtsDecrypt'] = (...args) => addon<CryptoAddon>().xtsDecrypt(...args);

/** Derives `requests`, given likeliest first, on all cores. Rejects with the signal's reason when aborted. */
export declare function deriveKeys(password: Uint8Array, requests: KeyRequest[], options: DeriveOptions): Promise<void>;
