import { randomBytes } from 'node:crypto';
import { createXts, deriveKeys } from '../../native/addon/crypto';
import { measureHash, measureXts } from '../../native/addon/diagnostics';
import { release } from '../../native/addon/load';
import { cryptoError } from '../base/crypto-errors';
import { CofferError } from '../base/errors';
import { CIPHER_NAMES, CIPHERS, keyBytes } from '../format/ciphers';
import { CREATABLE_KDFS, keyRequest, MAX_PIM, MAX_SYSTEM_PIM } from '../format/kdf';
import { SALT_BYTES, UNIT_BYTES } from '../format/layout';
import { cpuInfo, cryptoConfiguration } from '../os/cpu';
import { MAX_BENCHMARK_BYTES, MAX_BENCHMARK_THREADS, MIN_BENCHMARK_BYTES } from './types';
import type { BenchmarkOptions, CipherSpeed, HashSpeed, KdfTime } from './types';

const MIB = 1024 * 1024;

const isWithin = (value: number, min: number, max: number): boolean =>
  Number.isInteger(value) && value >= min && value <= max;

function makeBuffer(bytes: number, threads: number): Uint8Array {
  if (!isWithin(threads, 1, MAX_BENCHMARK_THREADS) || !isWithin(bytes, MIN_BENCHMARK_BYTES, MAX_BENCHMARK_BYTES)) {
    throw new CofferError('benchmark-out-of-range', { limit: MAX_BENCHMARK_THREADS });
  }
  try {
    return new Uint8Array(Math.max(bytes, (threads + 1) * UNIT_BYTES));
  } catch (error) {
    throw new CofferError('out-of-memory', {}, { cause: error });
  }
}

async function measureRows<Subject, Row>(
  subjects: Subject[],
  { signal, onRow }: BenchmarkOptions<Row>,
  measure: (subject: Subject) => Promise<Row>,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const subject of subjects) {
    signal?.throwIfAborted();
    const row = await measure(subject).catch((error: unknown) => Promise.reject(cryptoError(error)));
    rows.push(row);
    onRow?.(row, subjects.length);
  }
  return rows;
}

/**
 * Measures each cipher and cascade with the code that serves volumes. By default each thread has 1 MiB, the size of a
 * large disk request. Throws 'benchmark-out-of-range' or 'out-of-memory'.
 */
export async function benchmarkCiphers(
  options: BenchmarkOptions<CipherSpeed> & { bufferBytes?: number; threads?: number } = {},
): Promise<CipherSpeed[]> {
  const threads = options.threads ?? Math.min(cpuInfo().cores, cryptoConfiguration().threads ?? MAX_BENCHMARK_THREADS);
  const buffer = makeBuffer(options.bufferBytes ?? threads * MIB, threads);
  return measureRows(CIPHER_NAMES, options, async (name) => {
    const xts = createXts(CIPHERS[name], randomBytes(keyBytes(name)));
    try {
      const encrypt = (await measureXts(buffer, threads, xts, true)) / MIB;
      return { name, encrypt, decrypt: (await measureXts(buffer, threads, xts, false)) / MIB };
    } finally {
      release(xts);
    }
  });
}

/** Measures each hash on one long message. Throws 'benchmark-out-of-range' or 'out-of-memory'. */
export async function benchmarkHashes(
  options: BenchmarkOptions<HashSpeed> & { bufferBytes?: number } = {},
): Promise<HashSpeed[]> {
  const buffer = makeBuffer(options.bufferBytes ?? MIB, 1);
  const hashes = CREATABLE_KDFS.filter((name) => name !== 'argon2id');
  return measureRows(hashes, options, async (name) => ({ name, speed: (await measureHash(buffer, 1, name)) / MIB }));
}

/**
 * Measures how long each key derivation takes. With `preBoot`, it uses the round counts of system encryption. Throws
 * 'pim-out-of-range'.
 */
export async function benchmarkKdfs(
  options: BenchmarkOptions<KdfTime> & { pim?: number; preBoot?: boolean } = {},
): Promise<KdfTime[]> {
  const { pim = 0, preBoot, signal } = options;
  const limit = preBoot ? MAX_SYSTEM_PIM : MAX_PIM;
  if (!isWithin(pim, 0, limit)) throw new CofferError('pim-out-of-range', { limit });
  const requests = CREATABLE_KDFS.flatMap(
    (kdf) => keyRequest({ kdf, pim, system: preBoot }, randomBytes(SALT_BYTES)) ?? [],
  );
  return measureRows(requests, options, async (request) => {
    const start = performance.now();
    await deriveKeys(Buffer.from('benchmark'), [request], { signal, onKey: () => false });
    const timed = { name: request.kdf, milliseconds: performance.now() - start };
    return request.kdf === 'argon2id'
      ? { ...timed, iterations: request.passes, memoryKiB: request.memoryKiB }
      : { ...timed, iterations: request.iterations };
  });
}
