import { bound, release, type Handle } from './load';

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

type DerivationHandle = Handle<'derivation'>;

interface CryptoAddon {
  /** Sets up `layers`, in encryption order. `key` is every primary key, then every tweak key. Can throw ESELFTEST. */
  createXts(layers: readonly CipherId[], key: Uint8Array): XtsHandle;
  /** Encrypts whole 16-byte blocks in place on the calling thread. It is for headers; bulk data goes through a disk. */
  xtsEncrypt(xts: XtsHandle, data: Uint8Array, firstUnit: number | bigint): void;
  xtsDecrypt(xts: XtsHandle, data: Uint8Array, firstUnit: number | bigint): void;
  startDerivation(password: Uint8Array, requests: KeyRequest[]): DerivationHandle;
  /** Resolves with no events once all work has ended. `knownBytes` is 0 when work on a request begins. */
  nextDerivationEvents(derivation: DerivationHandle): Promise<{ index: number; knownBytes: number }[]>;
  readDerivedKey(derivation: DerivationHandle, index: number, into: Uint8Array): void;
  stopDerivation(derivation: DerivationHandle): void;
}

const native = bound<CryptoAddon>();
export const { createXts, xtsEncrypt, xtsDecrypt } = native;

function offerKey(derivation: DerivationHandle, index: number, bytes: number, options: DeriveOptions): boolean {
  const key = Buffer.from(new ArrayBuffer(bytes));
  try {
    native.readDerivedKey(derivation, index, key);
    return options.onKey(index, key);
  } finally {
    key.fill(0);
  }
}

async function relayEvents(derivation: DerivationHandle, options: DeriveOptions): Promise<void> {
  for (;;) {
    const events = await native.nextDerivationEvents(derivation);
    options.signal?.throwIfAborted();
    if (events.length === 0) return;
    for (const { index, knownBytes } of events) {
      if (knownBytes === 0) options.onStart?.(index);
      else if (offerKey(derivation, index, knownBytes, options)) return;
    }
  }
}

/**
 * Derives `requests`, given likeliest first, on all cores. Rejects with the signal's reason when aborted. A request
 * that fails (ENOMEM, ESELFTEST) does not stop the others: its error comes last, and only if `onKey` never returned
 * true.
 */
export async function deriveKeys(password: Uint8Array, requests: KeyRequest[], options: DeriveOptions): Promise<void> {
  options.signal?.throwIfAborted();
  const derivation = native.startDerivation(password, requests);
  const stop = (): void => native.stopDerivation(derivation);
  options.signal?.addEventListener('abort', stop);
  try {
    await relayEvents(derivation, options);
  } finally {
    options.signal?.removeEventListener('abort', stop);
    stop();
    // Releasing waits for the threads to wipe their memory, so that wait is done off the JavaScript thread first.
    await native.nextDerivationEvents(derivation);
    release(derivation);
  }
}
