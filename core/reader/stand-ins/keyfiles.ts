// Takes the place of volume/keyfiles.ts in the reader, which has no paths. open.ts puts each keyfile in the cache first.
import { CofferError } from '../../base/errors';
import { copySecret } from '../../base/secret';
import { mixPools } from '../../format/keyfile-pool';
import { checkLimits } from '../../format/password-rules';
import type * as original from '../../volume/keyfiles';

export * from '../../volume/keyfiles';

/** Returns the password with the keyfiles mixed in. The caller wipes it. Throws the errors of `checkLimits`. */
export const mixCredentials: typeof original.mixCredentials = async (credentials, _volume, { keyfileCache }) => {
  const { password, pim = 0, keyfiles = [] } = credentials;
  checkLimits(password.length, pim);
  if (keyfiles.length === 0) return copySecret(password);
  const cached = (path: string): Promise<Buffer> =>
    keyfileCache!.poolOf(path, () => Promise.reject(new CofferError('not-found', { path })));
  return mixPools(password, await Promise.all(keyfiles.map(cached)));
};
