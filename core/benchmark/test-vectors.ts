import { createXts, xtsDecrypt, xtsEncrypt, type CipherId } from '../../native/addon/crypto';
import { runEcb, testEverything } from '../../native/addon/diagnostics';
import { release } from '../../native/addon/load';
import { cryptoError } from '../base/crypto-errors';
import { CofferError } from '../base/errors';
import { CIPHERS } from '../format/ciphers';
import { UNIT_BYTES } from '../format/layout';
import type { TestVectorRequest } from './types';

const KEY_BYTES = 32;
const BLOCK_BYTES = 16;

/**
 * Checks every cipher, XTS and every key derivation against known answers, with the code that this processor uses.
 * Throws if an answer is wrong.
 */
export const runSelfTests = (): Promise<void> =>
  testEverything().catch((error: unknown) => Promise.reject(cryptoError(error)));

function runXts(cipher: CipherId, secondaryKey: Uint8Array, request: TestVectorRequest): Uint8Array {
  const { key, data, dataUnit = 0, blockNumber = 0 } = request;
  const start = blockNumber * BLOCK_BYTES;
  const wholeBlocks = data.length > 0 && data.length % BLOCK_BYTES === 0 && Number.isInteger(blockNumber);
  const validUnit =
    dataUnit >= 0 && (typeof dataUnit === 'bigint' ? dataUnit < 2n ** 64n : Number.isSafeInteger(dataUnit));
  if (!wholeBlocks || !validUnit || start < 0 || start + data.length > UNIT_BYTES) {
    throw new CofferError('test-vector-invalid');
  }

  const unit = new Uint8Array(UNIT_BYTES);
  unit.set(data, start);
  const xts = createXts([cipher], Uint8Array.of(...key, ...secondaryKey));
  (request.direction === 'encrypt' ? xtsEncrypt : xtsDecrypt)(xts, unit, dataUnit);
  release(xts);
  return unit.slice(start, start + data.length);
}

/**
 * Encrypts or decrypts bytes that the user typed, to compare with a published vector. Nothing is wiped, so it is not
 * for secrets. Throws 'test-vector-invalid'.
 */
export function testVector(request: TestVectorRequest): Uint8Array {
  const { key, secondaryKey, data } = request;
  const [cipher, ...otherLayers] = CIPHERS[request.cipher];
  const validKeys = key.length === KEY_BYTES && (secondaryKey ?? key).length === KEY_BYTES;
  if (otherLayers.length > 0 || !validKeys || (!secondaryKey && data.length !== BLOCK_BYTES)) {
    throw new CofferError('test-vector-invalid');
  }
  try {
    if (secondaryKey) return runXts(cipher, secondaryKey, request);
    const block = Uint8Array.from(data);
    runEcb(cipher, key, block, request.direction === 'encrypt');
    return block;
  } catch (error) {
    throw cryptoError(error);
  }
}
