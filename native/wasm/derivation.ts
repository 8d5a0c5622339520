import type { DeriveOptions, KeyRequest } from '../addon/crypto';
import { planBatches, USEFUL_BYTES } from './batches';
import { localKernels } from './module';
import { Pool } from './pool';

/** A key whose parts arrive in any order. */
class PartialKey {
  readonly bytes: Buffer;
  private readonly partEnds = new Map<number, number>();
  private known = 0;
  private announced = 0;

  constructor(length: number) {
    this.bytes = Buffer.from(new ArrayBuffer(length));
  }

  /** Returns the start of the key, if more of it is now worth trying. */
  add(part: Uint8Array, offset: number): Buffer | undefined {
    const fitting = part.subarray(0, this.bytes.length - offset);
    this.bytes.set(fitting, offset);
    this.partEnds.set(offset, offset + fitting.length);
    while (this.partEnds.has(this.known)) this.known = this.partEnds.get(this.known)!;
    const useful = this.known === this.bytes.length ? this.known : this.known - (this.known % USEFUL_BYTES);
    if (useful === this.announced) return undefined;
    this.announced = useful;
    return this.bytes.subarray(0, useful);
  }
}

/** Derives keys as the addon's `deriveKeys` does and fails as it does, on a pool of workers. */
export async function deriveKeys(secret: Uint8Array, requests: KeyRequest[], options: DeriveOptions): Promise<void> {
  const { signal, onStart, onKey } = options;
  signal?.throwIfAborted();
  const pool = new Pool();
  const keys = requests.map(({ bytes }) => new PartialKey(bytes));
  const failures: unknown[] = [];
  let outcome: { error?: unknown } | undefined;

  const stop = (reason: { error?: unknown }): void => {
    outcome ??= reason;
    pool.close();
  };
  const offer = (request: number, part: Uint8Array, offset: number): void => {
    const key = keys[request].add(part, offset);
    part.fill(0);
    try {
      if (key && !outcome && onKey(request, key)) stop({});
    } catch (error) {
      stop({ error });
    }
  };
  // The other jobs go on: too little memory for Argon2id must not keep a PBKDF2 volume shut.
  const noteFailure = (error: unknown): number => failures.push(error);
  const abort = (): void => stop({ error: signal?.reason });

  const batches = planBatches(requests, (hash) => localKernels().factsOf(hash));
  signal?.addEventListener('abort', abort);
  const pbkdf2Work = batches.map(async ({ hash, iterations, digestBytes, blocks }) => {
    const salted = blocks.map(({ request, index }) => ({ salt: requests[request].salt, index }));
    const announce = (): void => blocks.forEach(({ request }) => onStart?.(request));
    const digests = await pool.run({ kind: 'pbkdf2', secret, hash, iterations, blocks: salted }, announce);
    for (const [lane, { request, index }] of blocks.entries()) {
      offer(request, digests.subarray(lane * digestBytes, (lane + 1) * digestBytes), index * digestBytes);
    }
  });
  const pbkdf2Done = Promise.all(pbkdf2Work.map((work) => work.catch(noteFailure)));
  // One at a time, since a page cannot ask how much memory is free.
  for (const [index, request] of requests.entries()) {
    if (request.kdf !== 'argon2id') continue;
    await pool
      .run({ ...request, kind: 'argon2id', secret }, () => onStart?.(index))
      .then((key) => offer(index, key, 0), noteFailure);
  }
  await pbkdf2Done;

  signal?.removeEventListener('abort', abort);
  pool.close();
  for (const { bytes } of keys) bytes.fill(0);
  if (outcome && 'error' in outcome) throw outcome.error;
  if (!outcome && failures.length > 0) throw failures[0];
}
