// Takes the place of addon/crypto.ts in the reader.
import type * as addon from '../../addon/crypto';
import type { Xts } from '../kernels';
import { localKernels } from '../module';

export * from '../../addon/crypto';
export { deriveKeys } from '../derivation';

/** Sets up a cascade on this thread. Can throw ESELFTEST. */
export const createXts: typeof addon.createXts = (layers, key) =>
  localKernels().createXts(layers, key) as unknown as addon.XtsHandle;

/** Decrypts whole 16-byte blocks in place. */
export const xtsDecrypt: typeof addon.xtsDecrypt = (xts, data, firstUnit) =>
  (xts as unknown as Xts).decrypt(data, Number(firstUnit));
