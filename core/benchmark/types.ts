import type { CipherName } from '../format/ciphers';
import type { KdfName } from '../format/kdf';

export const MIN_BENCHMARK_BYTES = 100 * 1024;
export const MAX_BENCHMARK_BYTES = 1024 ** 3;
export const MAX_BENCHMARK_THREADS = 1024;

/** In MiB/s. */
export interface CipherSpeed {
  name: CipherName;
  encrypt: number;
  decrypt: number;
}

/** In MiB/s, on one thread. */
export interface HashSpeed {
  name: Exclude<KdfName, 'argon2id'>;
  speed: number;
}

/** The time to derive a header key long enough for any cascade. */
export interface KdfTime {
  name: KdfName;
  milliseconds: number;
  /** For Argon2id, its passes. */
  iterations: number;
  /** Argon2id only. */
  memoryKiB?: number;
}

export interface BenchmarkOptions<Row> {
  signal?: AbortSignal;
  /** Called as each row is finished, with the number of rows that there will be. */
  onRow?(row: Row, total: number): void;
}

export interface TestVectorRequest {
  /** A single cipher. */
  cipher: CipherName;
  key: Uint8Array;
  /** With it the mode is XTS; without it, ECB of one block. */
  secondaryKey?: Uint8Array;
  dataUnit?: number | bigint;
  /** Where in the data unit `data` begins, counted in 16-byte blocks. */
  blockNumber?: number;
  data: Uint8Array;
  direction: 'encrypt' | 'decrypt';
}
