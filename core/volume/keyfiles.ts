import { constants } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CofferError, withFileErrors } from '../errors';
import { addToPool, KEYFILE_BYTES, startPool } from '../format/keyfile-pool';
import { checkLimits, LEGACY_PASSWORD_BYTES } from '../format/password-rules';
import type { Operation } from '../operation';
import { copySecret, secretBytes, withSecret } from '../secret';
import { isTokenPath } from '../token/paths';
import type { Credentials } from '../types';
import { writeNewFile } from './new-file';
import { randomSecret } from './random';

const MIN_KEYFILE_BYTES = 64;

async function filesIn(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const files: string[] = [];
  for (const name of await readdir(path)) {
    const file = join(path, name);
    if (!name.startsWith('.') && (await withFileErrors(file, () => stat(file))).isFile()) files.push(file);
  }
  if (files.length === 0) throw new CofferError('keyfile-folder-empty', { path });
  return files;
}

async function addFile(pool: Buffer, path: string): Promise<void> {
  const file = await open(path, constants.O_RDONLY);
  try {
    await withSecret(secretBytes(KEYFILE_BYTES), async (contents) => {
      let length = 0;
      for (let last = -1; last !== 0 && length < KEYFILE_BYTES; length += last) {
        last = (await file.read(contents, length, KEYFILE_BYTES - length, null)).bytesRead;
      }
      if (length === 0) throw new CofferError('keyfile-empty', { path });
      addToPool(pool, contents.subarray(0, length));
    });
  } finally {
    await file.close();
  }
}

async function addKeyfile(pool: Buffer, path: string, { readTokenKeyfile }: Operation): Promise<void> {
  if (isTokenPath(path)) {
    if (!readTokenKeyfile) throw new CofferError('token-library-missing');
    return withSecret(await readTokenKeyfile(path), (contents) => {
      if (contents.length === 0) throw new CofferError('keyfile-empty', { path });
      addToPool(pool, contents);
    });
  }
  for (const file of await withFileErrors(path, () => filesIn(path))) {
    await withFileErrors(file, () => addFile(pool, file));
  }
}

/** What the key derivation takes for its password. The caller wipes it. */
export async function mixCredentials(credentials: Credentials, operation: Operation): Promise<Buffer> {
  const { keyfiles = [], legacyLength, pim = 0 } = credentials;
  const password = credentials.password.subarray(0, legacyLength ? LEGACY_PASSWORD_BYTES : undefined);
  checkLimits(password.length, pim);
  if (keyfiles.length === 0) return copySecret(password);
  const pool = startPool(password);
  try {
    for (const path of keyfiles) await addKeyfile(pool, path, operation);
    return pool;
  } catch (error) {
    pool.fill(0);
    throw error;
  }
}

export interface KeyfileRequest {
  path: string;
  /** 64 when absent. */
  bytes?: number;
  entropy?: Uint8Array;
  overwrite?: boolean;
}

export async function generateKeyfile(request: KeyfileRequest): Promise<void> {
  const { path, bytes: size = MIN_KEYFILE_BYTES, entropy, overwrite } = request;
  if (!(size >= MIN_KEYFILE_BYTES)) throw new CofferError('size-too-small', { size, minimum: MIN_KEYFILE_BYTES });
  if (size > KEYFILE_BYTES) throw new CofferError('size-too-large', { size, maximum: KEYFILE_BYTES });
  await withSecret(randomSecret(size, entropy), (contents) => writeNewFile(path, overwrite, contents));
}
