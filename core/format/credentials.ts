import type { KdfName } from './kdf';

/** The caller keeps ownership of `password` and wipes it. */
export interface Credentials {
  /** UTF-8, at most 128 bytes. */
  password: Uint8Array;
  pim?: number;
  /** Files, folders and token:// paths. */
  keyfiles?: string[];
  /** Absent: autodetection when opening, SHA-512 when creating, unchanged when changing a password. */
  kdf?: KdfName;
  /** Try TrueCrypt's key derivation only. Autodetection includes it anyway. */
  trueCrypt?: boolean;
  /** Cut the password at 64 bytes, as TrueCrypt and VeraCrypt before 1.24 did. */
  legacyLength?: boolean;
}
