import type { KeyRequest } from '../../native/addon/crypto';
import { MAX_KEY_BYTES } from './ciphers';

interface Kdf {
  /** The name that Volume Properties shows. */
  label: string;
  /** The name that the wizard shows. */
  shortLabel: string;
  /**
   * The default PBKDF2 iterations for a volume. The next two are those for a system partition and for a TrueCrypt
   * volume. Each is absent where the combination does not exist.
   */
  rounds?: number;
  systemRounds?: number;
  trueCryptRounds?: number;
  /** Existing volumes can be opened with it, but no new header is made with it. */
  openOnly?: true;
}

const DEFAULT_ROUNDS = 500_000;

const TABLE = {
  sha512: {
    label: 'HMAC-SHA-512',
    shortLabel: 'SHA-512',
    rounds: DEFAULT_ROUNDS,
    systemRounds: DEFAULT_ROUNDS,
    trueCryptRounds: 1000,
  },
  sha256: { label: 'HMAC-SHA-256', shortLabel: 'SHA-256', rounds: DEFAULT_ROUNDS, systemRounds: 200_000 },
  whirlpool: {
    label: 'HMAC-Whirlpool',
    shortLabel: 'Whirlpool',
    rounds: DEFAULT_ROUNDS,
    systemRounds: DEFAULT_ROUNDS,
    trueCryptRounds: 1000,
  },
  blake2s: { label: 'HMAC-BLAKE2s-256', shortLabel: 'BLAKE2s-256', rounds: DEFAULT_ROUNDS, systemRounds: 200_000 },
  streebog: { label: 'HMAC-Streebog', shortLabel: 'Streebog', rounds: DEFAULT_ROUNDS, systemRounds: 200_000 },
  ripemd160: {
    label: 'HMAC-RIPEMD-160',
    shortLabel: 'RIPEMD-160',
    rounds: 655_331,
    systemRounds: 327_661,
    trueCryptRounds: 2000,
    openOnly: true,
  },
  argon2id: { label: 'Argon2id', shortLabel: 'Argon2id' },
} satisfies Record<string, Kdf>;

export type KdfName = keyof typeof TABLE;
/** Every key derivation, with the likeliest first. Autodetection tries them in this order. */
export const KDFS: Record<KdfName, Kdf> = TABLE;
export const KDF_NAMES = Object.keys(KDFS) as KdfName[];
export const CREATABLE_KDFS = KDF_NAMES.filter((name) => !KDFS[name].openOnly);
export const TRUECRYPT_KDFS = KDF_NAMES.filter((name) => KDFS[name].trueCryptRounds);
export const DEFAULT_KDF: KdfName = 'sha512';

export const MAX_PIM = 2_147_468;
export const MAX_SYSTEM_PIM = 65_535;
const ARGON2_DEFAULT_PIM = 12;

/** Returns the PIM that makes the key derivation as slow as it is with no PIM. */
export const defaultPim = (kdf: KdfName): number => (kdf === 'argon2id' ? ARGON2_DEFAULT_PIM : 485);

/** Finds a key derivation by any spelling that VeraCrypt uses, such as sha512, SHA-512 or HMAC-SHA-512. */
export function parseKdf(text: string): KdfName | undefined {
  const plain = (spelling: string): string => spelling.toLowerCase().replace(/^hmac-|-/g, '');
  const wanted = plain(text) === 'argon2' ? 'argon2id' : plain(text);
  return KDF_NAMES.find((name) => name === wanted || plain(KDFS[name].label) === wanted);
}

export interface Derivation {
  kdf: KdfName;
  /** 0 for the default. */
  pim: number;
  trueCrypt?: boolean;
  /** Whether to use the iteration counts of system encryption. */
  system?: boolean;
}

function pbkdf2Rounds({ kdf, pim, trueCrypt, system }: Derivation): number | undefined {
  const { rounds, systemRounds, trueCryptRounds } = KDFS[kdf];
  if (trueCrypt) return system && trueCryptRounds ? 1000 : trueCryptRounds;
  if (pim === 0) return system ? systemRounds : rounds;
  return system && systemRounds !== rounds ? 2048 * pim : 15_000 + 1000 * pim;
}

/**
 * Returns the parameters with which a password is turned into a header key: the iterations, or Argon2's memory and
 * passes. Returns undefined for a combination that does not exist.
 */
export function keyRequest(derivation: Derivation, salt: Uint8Array, bytes = MAX_KEY_BYTES): KeyRequest | undefined {
  const { kdf } = derivation;
  if (kdf !== 'argon2id') {
    const iterations = pbkdf2Rounds(derivation);
    return iterations ? { kdf, salt, bytes, iterations } : undefined;
  }
  if (derivation.trueCrypt || derivation.system) return undefined;
  const pim = derivation.pim || ARGON2_DEFAULT_PIM;
  const memoryKiB = Math.min(64 + 32 * (pim - 1), 1024) * 1024;
  const passes = pim <= 31 ? 3 + Math.floor((pim - 1) / 3) : pim - 18;
  // Argon2's output depends on its length, and VeraCrypt always asks for three ciphers' worth.
  return { kdf, salt, bytes: MAX_KEY_BYTES, memoryKiB, passes };
}
