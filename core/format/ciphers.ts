import type { CipherId } from '../../native/addon/crypto';

/**
 * Every cipher and cascade, in the order in which the wizard lists them. Each has its layers in encryption order, which
 * is the reverse of its name.
 */
export const CIPHERS = {
  AES: ['aes'],
  Serpent: ['serpent'],
  Twofish: ['twofish'],
  Camellia: ['camellia'],
  Kuznyechik: ['kuznyechik'],
  'AES-Twofish': ['twofish', 'aes'],
  'AES-Twofish-Serpent': ['serpent', 'twofish', 'aes'],
  'Serpent-AES': ['aes', 'serpent'],
  'Serpent-Twofish-AES': ['aes', 'twofish', 'serpent'],
  'Twofish-Serpent': ['serpent', 'twofish'],
  'Camellia-Kuznyechik': ['kuznyechik', 'camellia'],
  'Kuznyechik-Twofish': ['twofish', 'kuznyechik'],
  'Camellia-Serpent': ['serpent', 'camellia'],
  'Kuznyechik-AES': ['aes', 'kuznyechik'],
  'Kuznyechik-Serpent-Camellia': ['camellia', 'serpent', 'kuznyechik'],
} as const satisfies Record<string, readonly CipherId[]>;

export type CipherName = keyof typeof CIPHERS;
export const CIPHER_NAMES = Object.keys(CIPHERS) as CipherName[];

const XTS_KEY_BYTES = 64;
export const MAX_KEY_BYTES = 3 * XTS_KEY_BYTES;
/** The length of all the XTS keys of a cipher or cascade, primary and secondary. */
export const keyBytes = (name: CipherName): number => CIPHERS[name].length * XTS_KEY_BYTES;
/** The length in bits of the primary keys alone, as Volume Properties shows it. */
export const primaryKeyBits = (name: CipherName): number => (keyBytes(name) / 2) * 8;

/** Spells a cipher's name as VeraCrypt for Windows does, such as AES(Twofish(Serpent)). */
export const cipherLabel = (name: CipherName): string =>
  name.replaceAll('-', '(') + ')'.repeat(CIPHERS[name].length - 1);

/** Finds a cipher by its name in any case, spelled AES-Twofish or AES(Twofish). */
export function parseCipher(text: string): CipherName | undefined {
  const wanted = text.toLowerCase();
  return CIPHER_NAMES.find((name) => name.toLowerCase() === wanted || cipherLabel(name).toLowerCase() === wanted);
}
