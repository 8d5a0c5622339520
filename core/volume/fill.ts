import { availableParallelism } from 'node:os';
import { flushDisk, zeroDisk } from '../../native/addon/disk';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import { keyBytes } from '../format/ciphers';
import type { Extent } from '../format/layout';
import { withDisk } from './disk';
import type { Host } from './host';
import { randomSecret } from './random';

/** 'quick' reserves the space without filling it; 'dynamic' leaves a sparse file. */
export type Fill = 'full' | 'quick' | 'dynamic';

const PIECE_BYTES = 8 * 1024 * 1024;
/** Regular flushes keep the progress accurate, and cancelling quick, on a disk that is slower than its cache. */
const FLUSH_EVERY_BYTES = 32 * PIECE_BYTES;
const MAX_WRITERS = 8;

/**
 * Overwrites part of the host with noise that nobody can tell from data: zeros encrypted under a key that is thrown
 * away. The caller flushes. Throws the host's I/O errors, or the signal's reason.
 */
export function fillWithNoise(host: Host, area: Extent, { signal, onProgress }: Operation = {}): Promise<void> {
  return withSecret(randomSecret(keyBytes('AES')), (masterKeys) =>
    withDisk(host, { cipher: 'AES', masterKeys }, area, async (disk) => {
      let next = 0;
      let done = 0;
      const write = async (): Promise<void> => {
        while (next < area.size) {
          signal?.throwIfAborted();
          const offset = next;
          const bytes = Math.min(PIECE_BYTES, area.size - offset);
          next += bytes;
          await zeroDisk(disk, bytes, offset);
          if ((offset + bytes) % FLUSH_EVERY_BYTES === 0) await flushDisk(disk);
          done += bytes;
          onProgress?.({ phase: 'writing', done, total: area.size });
        }
      };
      const stopOthers = (error: unknown): never => {
        next = area.size;
        throw error;
      };
      const count = Math.min(Math.max(availableParallelism(), 2), MAX_WRITERS);
      const results = await Promise.allSettled(Array.from({ length: count }, () => write().catch(stopOthers)));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    }),
  );
}
