// The processor's abilities, and this process's settings for the native ciphers.
import { cpus } from 'node:os';
import { describeCpu, setCryptoLimits } from '../../native/addon/diagnostics';
import { cryptoError } from '../base/crypto-errors';

export interface CpuInfo {
  model: string;
  cores: number;
  /** The set of cipher implementations in use, as COFFER_CPU names it. */
  path: string;
  /** Whether that set uses AES instructions, even if the user has switched them off. */
  hardwareAes: boolean;
}

export interface CryptoConfiguration {
  hardwareAes: boolean;
  /** The most threads that encryption and key derivation use. Absent for one on each processor. */
  threads?: number;
}

let configuration: CryptoConfiguration = { hardwareAes: true };

/** Describes the processor, and the cipher code that is used on it. Throws 'cpu-path-invalid' for a bad COFFER_CPU. */
export function cpuInfo(): CpuInfo {
  try {
    const { cores, path, hardwareAes } = describeCpu();
    return { model: cpus()[0]?.model.trim() ?? '', cores, path, hardwareAes };
  } catch (error) {
    throw cryptoError(error);
  }
}

/** Sets the limits for the ciphers in whatever this process unlocks, mounts or measures from now on. */
export function configureCrypto({ hardwareAes, threads }: CryptoConfiguration): void {
  configuration = threads === undefined ? { hardwareAes } : { hardwareAes, threads: Math.max(1, Math.floor(threads)) };
  setCryptoLimits(hardwareAes, configuration.threads ?? 0);
}

/** A copy of this process's settings for the ciphers, to pass on to a volume server. */
export const cryptoConfiguration = (): CryptoConfiguration => ({ ...configuration });
