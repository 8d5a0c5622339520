import type { CipherName } from '../format/ciphers';

export const MAX_PROMPT_LENGTH = 200;

/** Whether a system can be encrypted with this cipher. That needs dm-crypt, and the kernel has no Kuznyechik. */
export const isSystemCipher = (cipher: CipherName): boolean => !cipher.includes('Kuznyechik');
