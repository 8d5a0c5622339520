import type { KdfName } from './kdf';

/** Everything that the user gives to open a volume. The caller keeps ownership of `password` and wipes it. */
export interface Credentials {
  /** UTF-8, at most 128 bytes. */
  password: Uint8Array;
  pim?: number;
  /** Files, folders and token:// paths. */
  keyfiles?: string[];
  /** Without it, opening tries every key derivation, creating uses SHA-512, and a password change keeps the old one. */
  kdf?: KdfName;
  /** Try TrueCrypt's key derivation only. Autodetection includes it anyway. */
  trueCrypt?: boolean;
  /** Cut the password at 64 bytes, as TrueCrypt and VeraCrypt before 1.24 did. */
  legacyLength?: boolean;
  /** The password was read with --stdin, from a line that had this end. VeraCrypt reads such a line differently. */
  inputLineEnd?: 'lf' | 'crlf';
  /** As new credentials, these may join a short password with a low PIM. */
  mayBeWeak?: boolean;
}
