import { secretBytes } from '../base/secret';
import { CRC_START, crcStep } from './crc32';

/** Only this much of a keyfile counts. */
export const KEYFILE_BYTES = 1_048_576;

const SHORT_POOL_BYTES = 64;
const LONG_POOL_BYTES = 128;

/** Condenses a keyfile into the 128 bytes that `mixPools` adds to the password. The caller wipes them. */
export function keyfilePool(keyfile: Uint8Array): Buffer {
  const pool = secretBytes(LONG_POOL_BYTES);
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
  return pool;
}

/**
 * The password with the keyfiles' pools added to it, byte by byte. The caller wipes it.
 * A password of up to 64 bytes has a pool of 64 bytes, into which the longer pools wrap around.
 */
export function mixPools(password: Uint8Array, pools: Uint8Array[]): Buffer {
  const mixed = secretBytes(password.length <= SHORT_POOL_BYTES ? SHORT_POOL_BYTES : LONG_POOL_BYTES);
  mixed.set(password);
  for (const pool of pools) {
    for (const [index, byte] of pool.entries()) mixed[index % mixed.length] += byte;
  }
  return mixed;
}
