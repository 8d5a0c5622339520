// Credentials from the options, with questions for what they leave out, in the order in which VeraCrypt asks.
import {
  checkNewPassword,
  CofferError,
  credentialDefaults,
  DEFAULT_KDF,
  hasCode,
  readStart,
  withFileErrors,
} from '../../core';
import type { Credentials } from '../../core';
import type { Session } from './session';
import { isTerminal } from './terminal';
import { UsageError } from './usage-error';
import { keyfilePath, readKdf, readKeyfiles, readNumber } from './values';

type Prefix = '' | 'protection-' | 'outer-' | 'hidden-' | 'new-';

const ENTROPY_BYTES = 4096;

export const hasCredentials = (session: Session, prefix: Prefix): boolean =>
  (['password', 'pim', 'keyfiles'] as const).some((part) => session.has(`${prefix}${part}`));

async function askKeyfiles(session: Session): Promise<string[]> {
  const paths: string[] = [];
  for (let path; (path = await session.ask(paths.length > 0 ? 'nextKeyfile' : 'keyfile'));)
    paths.push(keyfilePath(path));
  return paths;
}

async function complete(session: Session, prefix: Prefix, password: Uint8Array): Promise<Credentials> {
  const defaults = prefix ? {} : credentialDefaults(session.settings);
  const trueCrypt = (session.has('truecrypt') && prefix !== 'new-') || defaults.trueCrypt;
  const askPim = async (): Promise<number> => readNumber(String(await session.secret(undefined, 'pim')), 'PIM');
  const pim = session.read(`${prefix}pim`, readNumber) ?? (session.interactive && !trueCrypt ? await askPim() : 0);
  const known =
    session.read(`${prefix}keyfiles`, readKeyfiles) ?? (defaults.keyfiles?.length ? defaults.keyfiles : undefined);
  return {
    password,
    pim,
    keyfiles: known ?? (session.interactive ? await askKeyfiles(session) : []),
    kdf: session.read(`${prefix}hash`, readKdf) ?? defaults.kdf,
    trueCrypt,
    legacyLength: session.has('legacy-password-maxlength') || defaults.legacyLength,
  };
}

const isTyped = (session: Session, prefix: Prefix): boolean => session.interactive && !session.has(`${prefix}password`);

export async function readCredentials(session: Session, path: string, prefix: Prefix = ''): Promise<Credentials> {
  const keyfilesAlone =
    !session.interactive && prefix !== 'new-' && !session.has(`${prefix}password`) && !session.has('stdin');
  const hasKeyfiles =
    Boolean(session.value(`${prefix}keyfiles`)) || (!prefix && session.settings.preferences.useKeyfiles);
  if (keyfilesAlone && hasKeyfiles) return complete(session, prefix, new Uint8Array());
  return complete(session, prefix, await session.secret(`${prefix}password`, `${prefix}password`, { path }));
}

/** Asks again after a typing mistake, for as long as a person is there. */
export async function withCredentials<Result>(
  session: Session,
  path: string,
  use: (credentials: Credentials, attempt: number) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await use(await readCredentials(session, path), attempt);
    } catch (error) {
      if (!hasCode(error, 'no-header-matched') || !isTyped(session, '') || !isTerminal()) throw error;
      session.say('errors:errors.no-header-matched.problem');
    }
  }
}

export async function readNewCredentials(session: Session, path: string, prefix: '' | 'new-'): Promise<Credentials> {
  let credentials: Credentials;
  if (isTyped(session, prefix)) {
    const password = await session.secret(undefined, 'new-password');
    if (Buffer.compare(password, await session.secret(undefined, 'repeatPassword')) !== 0)
      throw new UsageError('passwordsDiffer');
    credentials = await complete(session, prefix, password);
  } else credentials = await readCredentials(session, path, prefix);

  const { password, keyfiles = [], pim = 0, kdf = DEFAULT_KDF } = credentials;
  for (const warning of checkNewPassword({
    passwordBytes: password.length,
    hasKeyfiles: keyfiles.length > 0,
    pim,
    kdf,
  })) {
    if (!isTyped(session, prefix)) continue;
    session.say(`common:passwordWarnings.${warning}`);
    if (warning !== 'high-pim' && !(await session.confirm('useAnyway'))) throw new CofferError('cancelled');
  }
  return credentials;
}

/** Adds to the system's generator, and can never stand in for it. */
export async function readEntropy(session: Session): Promise<Uint8Array | undefined> {
  const path = session.value('random-source');
  if (!path) return undefined;
  const entropy = Buffer.alloc(ENTROPY_BYTES);
  await withFileErrors(path, () => readStart(path, entropy, session.operation));
  return entropy;
}
