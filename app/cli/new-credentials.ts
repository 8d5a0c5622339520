// Credentials that are being set, and the randomness that goes with them.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import {
  checkNewPassword,
  CofferError,
  decodedByLocale,
  DEFAULT_KDF,
  readStart,
  SHORT_PASSWORD_BYTES,
  withFileErrors,
} from '../../core';
import type { Credentials } from '../../core';
import { askKeyfiles, isTyped, readCredentials, type Prefix } from './credentials';
import type { Session } from './session';
import { UsageError } from './usage-error';

const ENTROPY_BYTES = 4096;
const TYPED_CHARACTERS = 320;

async function confirmsShort(session: Session, password: Uint8Array): Promise<boolean> {
  if (password.length >= SHORT_PASSWORD_BYTES) return true;
  session.say('common:passwordWarnings.short-password');
  return session.confirm('useAnyway');
}

async function askNewPassword(session: Session, context: string): Promise<Uint8Array> {
  const insists = session.does('insists-on-new-password');
  for (;;) {
    const password = await session.secret(undefined, 'new-password', { context });
    if (insists && password.length === 0) return password;
    if (insists && !(await confirmsShort(session, password))) continue;
    if (Buffer.compare(password, await session.secret(undefined, 'repeatPassword')) === 0) return password;
    if (!insists) throw new UsageError('passwordsDiffer');
    session.say('usage.passwordsDiffer');
  }
}

/**
 * Reads the credentials for a new volume or, with `current`, those that replace them. A typed password is asked for
 * twice, and a weak one must be confirmed. Throws 'cancelled', a UsageError, and what `checkNewPassword` throws.
 */
export async function readNewCredentials(
  session: Session,
  path: string,
  current?: Credentials,
  prefix: Prefix = current ? 'new-' : '',
): Promise<Credentials> {
  const context = current ? 'new' : 'create';
  const resets = session.does('resets-unnamed-credentials');
  const mayKeep = !session.has('new-keyfiles') && (session.interactive || !resets);
  const kept = mayKeep && current?.keyfiles?.length ? current.keyfiles : undefined;
  // No keyfile can be read before the system has started.
  const none = session.invocation.command?.includes('system') && !session.has(`${prefix}keyfiles`) ? [] : undefined;
  const password = isTyped(session, prefix) ? await askNewPassword(session, context) : undefined;
  const credentials = await readCredentials(session, {
    path,
    prefix,
    context,
    known: { password, keyfiles: kept ?? none },
    keepsPim: !resets && Boolean(current?.pim),
  });
  if (kept && !(await session.confirm('keepKeyfiles', {}, true))) {
    credentials.keyfiles = await askKeyfiles(session, context);
  }

  const { keyfiles = [], pim = current?.pim ?? 0, kdf = DEFAULT_KDF } = credentials;
  if (current && kdf === 'argon2id') session.notify({ code: 'argon2-is-recent' });
  const hasKeyfiles = keyfiles.length > 0;
  if (session.does('stores-passwords-in-utf8') && !isUtf8(credentials.password)) {
    credentials.password = session.keep(decodedByLocale(credentials.password));
  }
  const mayBeWeak = session.does('allows-any-pim');
  const warnings = checkNewPassword({ passwordBytes: credentials.password.length, hasKeyfiles, pim, kdf, mayBeWeak });
  if (warnings.includes('short-password') && warnings.includes('low-pim')) {
    credentials.mayBeWeak = true;
    session.warn(session.t('common:passwordWarnings.low-pim'));
  }
  for (const warning of warnings) {
    if (!password || session.does('insists-on-new-password')) continue;
    session.say(`common:passwordWarnings.${warning}`);
    if (warning !== 'high-pim' && !(await session.confirm('useAnyway'))) throw new CofferError('cancelled');
  }
  return credentials;
}

async function askForEntropy(session: Session): Promise<Uint8Array> {
  const hash = createHash('sha512');
  for (let needed = TYPED_CHARACTERS, question = 'entropy'; needed > 0; question = 'entropyLeft') {
    const typed = await session.secret(undefined, question, { needed });
    hash.update(typed);
    needed -= [...String(typed)].length;
  }
  return hash.digest();
}

/**
 * Reads extra randomness from --random-source or, as VeraCrypt does, from the keyboard. It is only ever mixed into the
 * system's random numbers. Throws a file error.
 */
export async function readEntropy(session: Session): Promise<Uint8Array | undefined> {
  const path = session.value('random-source');
  if (!path) return session.interactive && session.does('asks-for-typed-entropy') ? askForEntropy(session) : undefined;
  const entropy = Buffer.alloc(ENTROPY_BYTES);
  await withFileErrors(path, () => readStart(path, entropy, session.operation));
  return entropy;
}
