// Reading keyfiles and mixing them into a password, and generating new ones. A pool is what one keyfile adds to the
// mix.
import { constants, type BigIntStats } from 'node:fs';
import { open, readdir, realpath, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { logFailure } from '../base/debug-log';
import { CofferError, errnoOf, fileError, withFileErrors } from '../base/errors';
import type { KeyfileCache } from '../base/keyfile-cache';
import { withKeyfileCache, type Operation } from '../base/operation';
import { copySecret, secretBytes, withSecret } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { KEYFILE_BYTES, keyfilePool, mixPools } from '../format/keyfile-pool';
import { checkLimits, LEGACY_PASSWORD_BYTES } from '../format/password-rules';
import { isTokenPath } from '../format/token-paths';
import { keyfileRules, writeNewFile } from '../os/new-file';
import { identityOf } from './host';
import { randomSecret } from './random';

const MIN_KEYFILE_BYTES = 64;
const PIPE_POLL_MS = 20;

/** Returns the identity of the file at `path`, or undefined if the path leads nowhere. */
const identityAt = (path: string): Promise<string | undefined> =>
  stat(path, { bigint: true }).then(identityOf, logFailure('identifying a file'));

/** What a keyfile folder holds, apart from hidden files. The paths are bytes, since names need not be UTF-8. */
async function entriesIn(folder: string): Promise<Buffer[]> {
  const names = await readdir(folder, { encoding: 'buffer' });
  const visible = names.filter((name) => !name.toString().startsWith('.'));
  return visible.map((name) => Buffer.concat([Buffer.from(join(folder, '/')), name]));
}

/** Returns the status of an entry in a keyfile folder, or undefined for a link that leads nowhere. */
async function statEntry(file: Buffer): Promise<BigIntStats | undefined> {
  try {
    return await stat(file, { bigint: true });
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(errnoOf(error) ?? '')) return undefined;
    throw fileError(error, file.toString());
  }
}

/**
 * The files that a keyfile's path stands for. Like VeraCrypt, it leaves out broken links in a folder. Like VeraCrypt
 * for Windows, it leaves out the volume, which may lie among its own keyfiles.
 */
async function filesIn(path: string, volume: string): Promise<Buffer[]> {
  if (!(await stat(path)).isDirectory()) return [Buffer.from(path)];
  const own = await identityAt(volume);
  const files: Buffer[] = [];
  for (const file of await entriesIn(path)) {
    const status = await statEntry(file);
    if (status?.isFile() && identityOf(status) !== own) files.push(file);
  }
  if (files.length === 0) throw new CofferError('keyfile-folder-empty', { path });
  return files;
}

/**
 * Fills `buffer` from the start of a file, device or pipe, and returns the number of bytes read. It never blocks, so a
 * wait on a silent pipe can be cancelled. Throws the system's error.
 */
export async function readStart(path: string | Buffer, buffer: Buffer, { signal }: Operation): Promise<number> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    let length = 0;
    while (length < buffer.length) {
      const read = await file.read(buffer, length, buffer.length - length, null).catch((error: unknown) => {
        if (errnoOf(error) !== 'EAGAIN') throw error;
        return sleep(PIPE_POLL_MS, undefined, { signal });
      });
      if (read?.bytesRead === 0) break;
      length += read?.bytesRead ?? 0;
    }
    return length;
  } finally {
    await file.close();
  }
}

function poolOf(name: string, contents: Uint8Array): Buffer {
  if (contents.length === 0) throw new CofferError('keyfile-empty', { path: name });
  return keyfilePool(contents);
}

async function readTokenPool(path: string, operation: Operation): Promise<Buffer> {
  if (!operation.readTokenKeyfile) throw new CofferError('token-library-missing');
  return withSecret(await operation.readTokenKeyfile(path), (contents) => poolOf(path, contents));
}

function readFilePool(file: Buffer, operation: Operation): Promise<Buffer> {
  const name = file.toString();
  return withSecret(secretBytes(KEYFILE_BYTES), async (contents) => {
    const length = await withFileErrors(name, () => readStart(file, contents, operation));
    return poolOf(name, contents.subarray(0, length));
  });
}

/** One pool for each file that `path` stands for. The cache owns them. */
async function poolsOf(path: string, volume: string, cache: KeyfileCache, operation: Operation): Promise<Buffer[]> {
  if (isTokenPath(path)) return [await cache.poolOf(path, () => readTokenPool(path, operation))];
  const pools: Buffer[] = [];
  for (const file of await withFileErrors(path, () => filesIn(path, volume))) {
    pools.push(await cache.poolOf(file.toString('latin1'), () => readFilePool(file, operation)));
  }
  return pools;
}

/**
 * Throws 'keyfile-unstable' for a keyfile whose contents would change, so that a new header could not be opened again:
 * a character device, the volume itself or the volume's folder. The volume need not exist yet. Throws 'not-found' for a
 * broken link in a folder, which would start to count once its file is back.
 */
export async function refuseUnstableKeyfiles(keyfiles: string[], volume: string): Promise<void> {
  const resolved = await realpath(volume).catch(logFailure('resolving the path of a volume'));
  const folder = dirname(resolved ?? volume);
  const changing = [await identityAt(volume), await identityAt(folder)];
  for (const path of keyfiles.filter((each) => !isTokenPath(each))) {
    const status = await withFileErrors(path, () => stat(path, { bigint: true }));
    if (status.isCharacterDevice() || changing.includes(identityOf(status))) {
      throw new CofferError('keyfile-unstable', { path });
    }
    for (const file of status.isDirectory() ? await withFileErrors(path, () => entriesIn(path)) : []) {
      if (!(await statEntry(file))) throw new CofferError('not-found', { path: file.toString() });
    }
  }
}

/**
 * Returns the password with the keyfiles mixed in, as key derivation takes it. The caller wipes the result. `volume` is
 * the volume's path, which is left out of keyfile folders. Throws the errors of `checkLimits` and `fileError`,
 * 'keyfile-empty', 'keyfile-folder-empty' and a token's errors.
 */
export async function mixCredentials(credentials: Credentials, volume: string, caller: Operation): Promise<Buffer> {
  const { keyfiles = [], legacyLength, pim = 0 } = credentials;
  const password = credentials.password.subarray(0, legacyLength ? LEGACY_PASSWORD_BYTES : undefined);
  checkLimits(password.length, pim);
  if (keyfiles.length === 0) return copySecret(password);
  using operation = withKeyfileCache(caller);
  const pools: Buffer[] = [];
  for (const path of keyfiles) pools.push(...(await poolsOf(path, volume, operation.keyfileCache, operation)));
  return mixPools(password, pools);
}

export interface KeyfileRequest {
  path: string;
  /** The keyfile's size, 64 by default. */
  bytes?: number;
  entropy?: Uint8Array;
  overwrite?: boolean;
}

/**
 * Makes a keyfile of random bytes. Throws 'size-too-small', 'size-too-large' and the errors of `checkNewFile`, such as
 * 'file-protected' if a file with contents is there already.
 */
export async function generateKeyfile(request: KeyfileRequest, operation: Operation = {}): Promise<void> {
  const { path, bytes: size = MIN_KEYFILE_BYTES, entropy, overwrite } = request;
  if (!(size >= MIN_KEYFILE_BYTES)) throw new CofferError('size-too-small', { size, minimum: MIN_KEYFILE_BYTES });
  if (size > KEYFILE_BYTES) throw new CofferError('size-too-large', { size, maximum: KEYFILE_BYTES });
  await withSecret(randomSecret(size, entropy), (contents) =>
    writeNewFile(path, keyfileRules(overwrite), operation, contents),
  );
}
