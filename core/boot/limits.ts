import type { CipherName } from '../format/ciphers';

export const MAX_PROMPT_LENGTH = 200;

/** The kernel has no Kuznyechik. */
export const isSystemCipher = (cipher: CipherName): boolean => !cipher.includes('Kuznyechik');
