// Mounting with credentials that come from a prompt or from the password cache.
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import type { MountOptions } from '../slots/request';
import type { MountedVolume } from '../slots/state';
import { autoMountDevices } from './auto-mount';
import { mountVolume } from './mount';
import { firstThatUnlocks } from './policy';

export interface CandidateRequest {
  options: MountOptions;
  credentials: Credentials;
  /** Try the cached passwords in place of the password and keyfiles of `credentials`. */
  fromCache?: boolean;
  /**
   * The credentials of the hidden volume to protect. If they have no password or keyfiles, cached passwords are tried.
   */
  protection?: Credentials;
}

/** The password cache, as far as mounting needs it. The entries are valid until `use` has ended. */
export interface CachedPasswords {
  withCopies<Result>(use: (entries: { password: Uint8Array; pim: number }[]) => Promise<Result>): Promise<Result>;
}

/**
 * Calls `use` with `given` alone or, if there is a cache, with each cached password and the key derivation of `given`.
 */
function withCandidates<Result>(
  given: Credentials,
  cache: CachedPasswords | undefined,
  use: (candidates: Credentials[]) => Promise<Result>,
): Promise<Result> {
  if (!cache) return use([given]);
  const { kdf, trueCrypt } = given;
  return cache.withCopies((entries) =>
    use(entries.map(({ password, pim }) => ({ password, kdf, trueCrypt, pim: trueCrypt ? 0 : given.pim || pim }))),
  );
}

async function tryEach<Result>(
  candidates: Credentials[],
  mismatch: 'no-header-matched' | 'protection-no-match',
  use: (credentials: Credentials) => Promise<Result>,
): Promise<Result> {
  if (candidates.length === 0) throw new CofferError(mismatch);
  const attempts = candidates.map((credentials) => () => use(credentials));
  return firstThatUnlocks(attempts, mismatch);
}

function withProtection<Result>(
  protection: Credentials | undefined,
  cache: CachedPasswords,
  use: (protection?: Credentials) => Promise<Result>,
): Promise<Result> {
  if (!protection) return use();
  const isBlank = protection.password.length === 0 && !protection.keyfiles?.length;
  return withCandidates(protection, isBlank ? cache : undefined, (all) => tryEach(all, 'protection-no-match', use));
}

/**
 * Mounts the volume at `path` with the given credentials or with the cached passwords, and returns it with the PIM that
 * opened it. Throws 'no-header-matched' or 'protection-no-match' if none fits, and whatever `mountVolume` throws.
 */
export function mountWithCandidates(
  path: string,
  request: CandidateRequest,
  cache: CachedPasswords,
  operation: Operation,
): Promise<{ volume: MountedVolume; pim?: number }> {
  return withCandidates(request.credentials, request.fromCache ? cache : undefined, (candidates) =>
    tryEach(candidates, 'no-header-matched', async (credentials) => {
      const volume = await withProtection(request.protection, cache, (protection) =>
        mountVolume({ ...request.options, path, credentials, protection }, operation),
      );
      return { volume, pim: credentials.pim };
    }),
  );
}

/**
 * Mounts every idle device that the given credentials or the cached passwords open, and returns those volumes.
 * Throws 'protection-no-match', and whatever `autoMountDevices` throws.
 */
export function mountDevicesWithCandidates(
  request: CandidateRequest,
  cache: CachedPasswords,
  operation: Operation,
): Promise<MountedVolume[]> {
  return withCandidates(request.credentials, request.fromCache ? cache : undefined, (credentials) =>
    withProtection(request.protection, cache, (protection) =>
      autoMountDevices({ ...request.options, credentials, protection }, operation),
    ),
  );
}
