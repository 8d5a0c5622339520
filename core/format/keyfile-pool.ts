import { secretBytes } from '../base/secret';
import { CRC_START, crcStep } from './crc32';

/** Only this much of a keyfile counts. */
export const KEYFILE_BYTES = 1_048_576;

/** The password, zero-padded, ready for keyfiles. The caller wipes it. */
export function startPool(password: Uint8Array): Buffer {
  const pool = secretBytes(password.length <= 64 ? 64 : 128);
  pool.set(password);
  return pool;
}

export function addToPool(pool: Uint8Array, keyfile: Uint8Array): void {
  const length = Math.min(keyfile.length, KEYFILE_BYTES);
  let register = CRC_START;
  for (let index = 0; index < length; index++) {
    register = crcStep(register, keyfile[index]);
    const at = (index * 4) % pool.length;
    pool[at] += register >>> 24;
    pool[at + 1] += register >>> 16;
    pool[at + 2] += register >>> 8;
    pool[at + 3] += register;
  }
}
