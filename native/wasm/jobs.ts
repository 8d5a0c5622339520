// The work that a worker of the pool does. Each job brings its own copy of a secret, and wipes it.
import type { CipherId, HashId } from '../addon/crypto';
import type { Kernels, Pbkdf2Block } from './kernels';

/** Consecutive data units. `size` is in bytes. */
export interface UnitRun {
  firstUnit: number;
  size: number;
}

export type Job = { secret: Uint8Array } & (
  | { kind: 'pbkdf2'; hash: HashId; iterations: number; blocks: Pbkdf2Block[] }
  | { kind: 'argon2id'; salt: Uint8Array; bytes: number; memoryKiB: number; passes: number }
  /** `source` holds the runs one after another. */
  | { kind: 'decrypt'; layers: readonly CipherId[]; source: Blob; runs: UnitRun[] }
);

export interface JobRequest {
  /** The module's bytes, which come with a worker's first job. */
  code?: Uint8Array<ArrayBuffer>;
  job: Job;
}

export type JobReply = { bytes: Uint8Array<ArrayBuffer> } | { code: string; message: string };

async function decrypt(kernels: Kernels, job: Job & { kind: 'decrypt' }): Promise<Uint8Array<ArrayBuffer>> {
  const bytes = new Uint8Array(await job.source.arrayBuffer());
  const xts = kernels.createXts(job.layers, job.secret);
  let at = 0;
  for (const { firstUnit, size } of job.runs) {
    xts.decrypt(bytes.subarray(at, at + size), firstUnit);
    at += size;
  }
  xts.release();
  return bytes;
}

/** Does a job and returns its output. Throws the errors of `Kernels`, or the browser's if a file cannot be read. */
export async function runJob(kernels: Kernels, job: Job): Promise<Uint8Array<ArrayBuffer>> {
  try {
    if (job.kind === 'pbkdf2') return kernels.pbkdf2(job.hash, job.secret, job.iterations, job.blocks);
    if (job.kind === 'argon2id') return kernels.argon2id(job.secret, job);
    return await decrypt(kernels, job);
  } finally {
    job.secret.fill(0);
  }
}
