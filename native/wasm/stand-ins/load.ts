// Takes the place of addon/load.ts in the reader.
import type * as addon from '../../addon/load';
import type { Xts } from '../kernels';

export * from '../../addon/load';

/** Wipes a cascade's keys. The reader has no other kind of handle. */
export const release: typeof addon.release = (handle) => (handle as unknown as Xts).release();
