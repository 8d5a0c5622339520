// The desktop's keyring, such as GNOME Keyring, KWallet or KeePassXC, through libsecret's secret-tool.
import { CofferError } from '../base/errors';
import { copySecret, withSecret } from '../base/secret';
import { runSecretProgram } from '../os/secret-programs';

/** secret-tool cuts off what is longer, without failing. */
const MAX_SECRET_BYTES = 8000;
const UNATTENDED_MILLISECONDS = 20_000;
const SECRET_LINE = '\nsecret = ';

// This is read at start, because Chromium later overwrites a bus address that it does not support.
const BUS_VARIABLES = Object.fromEntries(
  ['DBUS_SESSION_BUS_ADDRESS', 'XDG_RUNTIME_DIR'].flatMap((name) =>
    process.env[name] ? [[name, process.env[name]]] : [],
  ),
);

export interface KeyringAccess {
  /** Whether someone is there to answer, so that the desktop may ask for the keyring to be unlocked. */
  attended: boolean;
  signal?: AbortSignal;
}

const attributesOf = (id: string): string[] => ['application', 'coffer', 'volume', id];

/** Returns secret-tool's output, which the caller wipes. Throws 'keyring-unavailable' or 'program-missing'. */
async function secretTool(args: string[], { attended, signal }: KeyringAccess, input?: Buffer): Promise<Buffer> {
  const limit = new AbortController();
  const stop = (): void => limit.abort();
  const timer = attended ? undefined : setTimeout(stop, UNATTENDED_MILLISECONDS);
  signal?.throwIfAborted();
  signal?.addEventListener('abort', stop);
  try {
    const options = { input, env: BUS_VARIABLES, signal: limit.signal };
    const { status, stdout, stderr } = await runSecretProgram('secret-tool', args, options);
    if (status === 0) return stdout;
    stdout.fill(0);
    signal?.throwIfAborted();
    throw new CofferError('keyring-unavailable', { reason: stderr.replace(/^secret-tool: /, '').split('\n')[0] });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
  }
}

/**
 * Returns the secret with this id, which the caller wipes, or 'locked' or 'absent'. Throws 'keyring-unavailable' or
 * 'program-missing'.
 */
export async function readSecret(id: string, access: KeyringAccess): Promise<Buffer | 'locked' | 'absent'> {
  const args = ['search', ...(access.attended ? ['--unlock'] : []), ...attributesOf(id)];
  return withSecret(await secretTool(args, access), (listing) => {
    const line = listing.indexOf(SECRET_LINE);
    if (line < 0) return listing.length > 0 ? 'locked' : 'absent';
    const start = line + SECRET_LINE.length;
    const end = listing.indexOf('\n', start);
    return end > start ? copySecret(listing.subarray(start, end)) : 'locked';
  });
}

/** Stores one line of text under this id. Throws as `readSecret` does. */
export async function writeSecret(id: string, label: string, secret: Buffer, access: KeyringAccess): Promise<void> {
  if (secret.length > MAX_SECRET_BYTES) throw new CofferError('keyring-unavailable', { reason: 'E2BIG' });
  await secretTool(['store', `--label=${label.replace(/\p{Cc}/gu, ' ')}`, ...attributesOf(id)], access, secret);
}

/** Deletes the secret with this id, which must be unlocked. Throws as `readSecret` does. */
export async function deleteSecret(id: string, access: KeyringAccess): Promise<void> {
  await secretTool(['clear', ...attributesOf(id)], access);
}
