// The library: `import { openVolume, createVolume } from 'coffer'`.
import { z } from 'zod';
import * as core from '../../core';
import type * as api from './api.cjs';
import { checked, wording } from './errors';
import { volumeOn } from './volume';

const CREDENTIALS = z.strictObject({
  password: z.union([z.string(), z.instanceof(Uint8Array)]).default(''),
  pim: z.int().min(0).optional(),
  keyfiles: z.array(z.string()).optional(),
});
const OPEN = CREDENTIALS.extend({ readOnly: z.boolean().default(false) });
const CREATE = CREDENTIALS.extend({
  size: z.int().positive(),
  filesystem: z.enum(['fat', 'exfat', 'ntfs', 'ext4', 'none']).optional(),
  encryption: z.string().default('AES').transform(core.parseCipher).pipe(z.enum(core.CIPHER_NAMES)),
});

/** Runs `use` with a copy of the password, which it wipes. The caller's own bytes are left to the caller. */
function withCredentials<Result>(
  { password, pim, keyfiles }: z.infer<typeof CREDENTIALS>,
  use: (credentials: core.Credentials) => Promise<Result>,
): Promise<Result> {
  const bytes = typeof password === 'string' ? new TextEncoder().encode(password) : core.copySecret(password);
  return core.withSecret(bytes, () => use({ password: bytes, pim, keyfiles }));
}

/** See api.d.cts. */
export const openVolume: typeof api.openVolume = (path, options) =>
  wording(path, async () => {
    const { readOnly, ...given } = checked(OPEN, options);
    return volumeOn(await withCredentials(given, (credentials) => core.FileSession.open(path, credentials, readOnly)));
  });

/** See api.d.cts. */
export const createVolume: typeof api.createVolume = (path, options) =>
  wording(path, async () => {
    const { size, filesystem = core.defaultFilesystem(size), encryption: cipher, ...given } = checked(CREATE, options);
    await withCredentials(given, (credentials) => core.createVolume({ path, size, filesystem, cipher, credentials }));
  });
