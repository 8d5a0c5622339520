import type { CipherId, HashId, XtsHandle } from './crypto';
import { bound } from './load';

interface DiagnosticsAddon {
  /** `supportedPaths` are the values that COFFER_CPU may have here, plainest first. */
  describeCpu(): { cores: number; path: string; supportedPaths: string[]; hardwareAes: boolean };
  /** Allows or forbids the AES instructions, and limits the number of threads. 0 means one for each processor. */
  setCryptoLimits(hardwareAes: boolean, threads: number): void;
  /** These overwrite `buffer` for about a tenth of a second, and resolve with bytes per second. */
  measureXts(buffer: Uint8Array, threads: number, xts: XtsHandle, encrypt: boolean): Promise<number>;
  measureHash(buffer: Uint8Array, threads: number, hash: HashId): Promise<number>;
  /** Encrypts or decrypts one 16-byte block in place with a 32-byte key. Throws a RangeError for other sizes. */
  runEcb(cipher: CipherId, key: Uint8Array, block: Uint8Array, encrypt: boolean): void;
  /** Runs the known-answer tests of every algorithm. Rejects with code ESELFTEST if one fails. */
  testEverything(): Promise<void>;
  /** Sets a process's soft RLIMIT_CORE to one byte. False if its hard limit is 0, or it cannot be reached. */
  limitCoreDumps(pid: number): boolean;
}

export const { describeCpu, setCryptoLimits, measureXts, measureHash, runEcb, testEverything, limitCoreDumps } =
  bound<DiagnosticsAddon>();
