import { createHmac, randomBytes, randomFillSync } from 'node:crypto';
import { secretBytes } from '../base/secret';

/**
 * Returns random bytes from the system, with `entropy` mixed in so that it cannot make them weaker. The caller wipes
 * the result.
 */
export function randomSecret(length: number, entropy?: Uint8Array): Buffer {
  const bytes = randomFillSync(secretBytes(length));
  if (!entropy?.length) return bytes;
  const seed = createHmac('sha512', randomBytes(64)).update(entropy).digest();
  for (let start = 0; start < length; start += seed.length) {
    const block = createHmac('sha512', seed).update(String(start)).digest();
    for (let index = 0; index < Math.min(block.length, length - start); index++) bytes[start + index] ^= block[index];
    block.fill(0);
  }
  seed.fill(0);
  return bytes;
}
