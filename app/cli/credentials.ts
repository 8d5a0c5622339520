// Credentials from the options, with questions for what they leave out, in the order in which VeraCrypt asks.
import { resolve } from 'node:path';
import {
  CofferError,
  credentialDefaults,
  findSecurityKeyPath,
  hasCode,
  isSecurityKeyPath,
  isSecurityKeyPresent,
  logFailure,
  type Credentials,
} from '../../core';
import type { RetryPolicy, PromptPurpose, CredentialPart } from './dialects/dialect';
import { askWhileSearching } from './retyping';
import type { Session } from './session';
import { isTerminal, lastLineEnd } from './terminal';
import { keyfilePath, readKdf, readKeyfiles, readNumber } from './values';

export type Prefix = '' | 'protection-' | 'outer-' | 'hidden-' | 'new-' | 'destination-';

export interface CredentialsPrompt {
  path: string;
  /** The prefix of the options to read. With 'hidden-', they are --hidden-password, --hidden-pim and so on. */
  prefix?: Prefix;
  /** Selects a variant of the questions' wording in the catalogue. */
  context?: string;
  /** The parts that are known already, and so are neither read from options nor asked for. */
  known?: Partial<Credentials>;
  /** The parts to ask for even if an option gives them. */
  askAgain?: CredentialPart[];
  /** These are to replace credentials that have a PIM, which stays unless the user gives another. */
  keepsPim?: boolean;
}

export const CREDENTIAL_PARTS: CredentialPart[] = ['password', 'pim', 'keyfiles'];
const PREFIXES: Partial<Record<PromptPurpose, Prefix>> = { protection: 'protection-', backupHidden: 'hidden-' };

/** Whether the command line gives a password, a PIM or keyfiles in options with this prefix. */
export const hasCredentials = (session: Session, prefix: Prefix): boolean =>
  CREDENTIAL_PARTS.some((part) => session.has(`${prefix}${part}`));

/** Whether the password with this prefix will be typed at a prompt. */
export const isTyped = (session: Session, prefix: Prefix): boolean =>
  session.interactive && !session.has(`${prefix}password`);

/** Asks for keyfile paths until an empty answer. Throws 'cancelled' if the input ends. */
export async function askKeyfiles(session: Session, context?: string): Promise<string[]> {
  const paths: string[] = [];
  for (;;) {
    const path = await session.ask(paths.length > 0 ? 'nextKeyfile' : 'keyfile', { context });
    if (!path) return paths;
    paths.push(keyfilePath(path));
  }
}

async function readPassword(
  session: Session,
  { path, prefix = '', context, askAgain }: CredentialsPrompt,
): Promise<Uint8Array> {
  const name = `${prefix}password` as const;
  const keyfilesAlone = !session.interactive && prefix !== 'new-' && !session.has(name) && !session.has('stdin');
  const hasKeyfiles =
    Boolean(session.value(`${prefix}keyfiles`)) || (!prefix && session.settings.preferences.useKeyfiles);
  if (keyfilesAlone && hasKeyfiles) return new Uint8Array();
  return session.secret(askAgain?.includes('password') ? undefined : name, name, { path, context });
}

async function askPim(session: Session, { path, context, keepsPim }: CredentialsPrompt): Promise<number | undefined> {
  if (!session.interactive) return context === 'new' ? undefined : 0;
  for (;;) {
    const answer = String(await session.secret(undefined, keepsPim ? 'newPim' : 'pim', { path, context }));
    if (keepsPim && answer === '') return undefined;
    if (/^\d*$/.test(answer) || !session.does('asks-again-for-pim')) return readNumber(answer, 'PIM');
  }
}

/**
 * Adds the volume's security keys to the keyfiles, if one of them is plugged in. Without one the credentials are tried
 * as they are, since they may include the exported keyfile or be those of a hidden volume.
 */
export async function withSecurityKey(session: Session, path: string, credentials: Credentials): Promise<Credentials> {
  const { keyfiles = [] } = credentials;
  const keyPath = session.has('no-security-key') ? undefined : await findSecurityKeyPath(path);
  if (!keyPath || keyfiles.some(isSecurityKeyPath)) return credentials;
  if (await isSecurityKeyPresent(path, session.operation).catch(logFailure('looking for a security key'))) {
    return { ...credentials, keyfiles: [...keyfiles, keyPath] };
  }
  session.notify({ code: 'security-key-skipped' });
  return credentials;
}

/**
 * Takes credentials from the options, and prompts for the parts that they leave out. The session wipes the password.
 * Throws 'cancelled', or a UsageError for a missing or invalid option.
 */
export async function readCredentials(session: Session, prompt: CredentialsPrompt): Promise<Credentials> {
  const { prefix = '', context, known = {}, askAgain = [] } = prompt;
  const defaults = prefix ? {} : credentialDefaults(session.settings);
  const trueCrypt = (session.has('truecrypt') && prefix !== 'new-') || defaults.trueCrypt;
  const given = {
    pim: askAgain.includes('pim') ? undefined : session.read(`${prefix}pim`, readNumber),
    keyfiles: askAgain.includes('keyfiles')
      ? undefined
      : (session.read(`${prefix}keyfiles`, readKeyfiles) ??
        (defaults.keyfiles?.length ? defaults.keyfiles : undefined)),
  };
  const credentials = {
    password: known.password ?? (await readPassword(session, prompt)),
    inputLineEnd: !prefix && session.has('stdin') ? lastLineEnd() : undefined,
    pim: known.pim ?? given.pim ?? (trueCrypt ? 0 : await askPim(session, prompt)),
    keyfiles: known.keyfiles ?? given.keyfiles ?? (session.interactive ? await askKeyfiles(session, context) : []),
    kdf: session.read(`${prefix}hash`, readKdf) ?? defaults.kdf,
    trueCrypt,
    legacyLength: session.has('legacy-password-maxlength') || defaults.legacyLength,
  };
  const opensVolume =
    !['', '/'].includes(prompt.path) &&
    context !== 'new' &&
    context !== 'devices' &&
    ['', 'outer-', 'destination-'].includes(prefix);
  return opensVolume ? withSecurityKey(session, prompt.path, credentials) : credentials;
}

function mayRetry(session: Session, { retries }: RetryPolicy, prefix: Prefix): boolean {
  if (retries === 'at-terminal') return isTyped(session, prefix) && isTerminal();
  if (retries === 'typed') return isTyped(session, prefix) && !session.has(`${prefix}keyfiles`);
  return retries === 'always' && session.interactive;
}

/** Whether passwords are read key by key, which shows whether the user has begun to type. */
const isMasked = (session: Session): boolean => !session.has('display-password') && !session.has('stdin');

const without = (credentials: Credentials, parts: CredentialPart[]): Partial<Credentials> => ({
  ...credentials,
  ...Object.fromEntries(parts.map((part) => [part, undefined])),
});

const isEmpty = ({ password, keyfiles = [] }: Credentials): boolean => password.length === 0 && keyfiles.length === 0;

/**
 * Reads credentials and calls `use` with them and the attempt's number, from 1. After wrong credentials it prompts
 * again, as far as the dialect's retry policy allows, and at a terminal as soon as they are probably wrong. Throws the last error of `use`, and what `readCredentials`
 * throws.
 */
export async function withCredentials<Result>(
  session: Session,
  path: string,
  use: (credentials: Credentials, attempt: number) => Promise<Result>,
  purpose: PromptPurpose = 'open',
  known?: Credentials,
): Promise<Result> {
  const policy = session.dialect.retryPolicies[purpose];
  const prefix = PREFIXES[purpose] ?? '';
  const mismatch = purpose === 'protection' ? 'protection-no-match' : 'no-header-matched';
  const shown = session.does('shows-whole-paths') && !/^ID:/i.test(path) ? resolve(path) : path;
  const prompt: CredentialsPrompt = { path: shown, prefix, context: purpose, known };
  // VeraCrypt has no --backup-file, so a command line with it is written for Coffer and its options count.
  if (policy.ignoresOptions && session.interactive && !session.has('backup-file')) prompt.askAgain = CREDENTIAL_PARTS;
  const triesPasswordAlone = policy.keyfilesLast && session.interactive && !session.has(`${prefix}keyfiles`);

  const asksEarly = policy.retries === 'at-terminal' && mayRetry(session, policy, prefix) && isMasked(session);
  let retyped: Credentials | undefined;

  function offerRetyping(credentials: Credentials): void {
    session.retypings.set(credentials.password, async (opens) => {
      // One command may open the volume several times, and the user is asked only during the first.
      session.retypings.delete(credentials.password);
      retyped = await askWhileSearching(session, credentials, opens, (password) =>
        readCredentials(session, { ...prompt, known: { password } }),
      );
      if (retyped) throw new CofferError(mismatch);
    });
  }

  for (let attempt = 1; ; attempt++) {
    if (triesPasswordAlone) prompt.known = { ...prompt.known, keyfiles: [] };
    const credentials = retyped ?? (await readCredentials(session, prompt));
    retyped = undefined;
    if (asksEarly) offerRetyping(credentials);
    if (
      isEmpty(credentials) &&
      !triesPasswordAlone &&
      session.interactive &&
      session.does('asks-again-for-empty-password')
    ) {
      session.sayProblem(new CofferError('password-empty'));
      Object.assign(prompt, { known: without(credentials, ['password']), askAgain: ['password'] });
      continue;
    }
    try {
      return await use(credentials, attempt).catch(async (error: unknown) => {
        if (!triesPasswordAlone || !hasCode(error, mismatch, 'password-empty')) throw error;
        const keyfiles = await askKeyfiles(session, purpose);
        if (keyfiles.length === 0) throw error;
        return use({ ...credentials, keyfiles }, attempt);
      });
    } catch (error) {
      if (!hasCode(error, mismatch) || !mayRetry(session, policy, prefix)) throw error;
      if (!retyped) session.sayProblem(error);
      Object.assign(prompt, { known: policy.again && without(credentials, policy.again), askAgain: policy.again });
    }
  }
}
