import type { CipherId, HashId, XtsHandle } from './crypto';
import { bound } from './load';

interface DiagnosticsAddon {
  /** `supportedPaths` are the values that COFFER_CPU may have here, plainest first. */
  describeCpu(): { cores: number; path: string; supportedPaths: string[]; hardwareAes: boolean };
  /** 0 threads means one for each processor. */
  setCryptoLimits(hardwareAes: boolean, threads: number): void;
  /** These overwrite `buffer` for about a tenth of a second, and resolve with bytes per second. */
  measureXts(buffer: Uint8Array, threads: number, xts: XtsHandle, encrypt: boolean): Promise<number>;
  measureHash(buffer: Uint8Array, threads: number, hash: HashId): Promise<number>;
  /** One block, in place. */
  runEcb(cipher: CipherId, key: Uint8Array, block: Uint8Array, encrypt: boolean): void;
  /** Rejects with code ESELFTEST. */
  testEverything(): Promise<void>;
  /** Sets a process's soft RLIMIT_CORE to one byte. False if its hard limit is 0, or it cannot be reached. */
  limitCoreDumps(pid: number): boolean;
}

export const { describeCpu, setCryptoLimits, measureXts, measureHash, runEcb, testEverything, limitCoreDumps } =
  bound<DiagnosticsAddon>();
