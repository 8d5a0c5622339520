import type { CipherName } from '../format/ciphers';

export const MAX_PROMPT_LENGTH = 200;
/** Plymouth's protocol gives a text one byte for its length, which counts a closing zero. */
const MAX_PLYMOUTH_BYTES = 254;

/** Returns as many whole characters from the start of `text` as Plymouth can be sent. */
export function fittedForPlymouth(text: string): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_PLYMOUTH_BYTES));
  return text.slice(0, read);
}

/** Whether a system can be encrypted with this cipher. That needs dm-crypt, and the kernel has no Kuznyechik. */
export const isSystemCipher = (cipher: CipherName): boolean => !cipher.includes('Kuznyechik');
