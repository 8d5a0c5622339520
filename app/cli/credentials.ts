// Credentials from the options, with questions for what they leave out, in the order in which VeraCrypt asks.
import { resolve } from 'node:path';
import { CofferError, credentialDefaults, hasCode, type Credentials } from '../../core';
import type { RetryPolicy, PromptPurpose, CredentialPart } from './dialects/dialect';
import type { Session } from './session';
import { isTerminal } from './terminal';
import { keyfilePath, readKdf, readKeyfiles, readNumber } from './values';

export type Prefix = '' | 'protection-' | 'outer-' | 'hidden-' | 'new-';

export interface CredentialsPrompt {
  path: string;
  /** Of the options that give the parts. */
  prefix?: Prefix;
  /** Picks the wording. */
  context?: string;
  /** Neither read nor asked for. */
  known?: Partial<Credentials>;
  /** Asked for even where an option gives them. */
  askAgain?: CredentialPart[];
  /** These are to replace credentials that have a PIM, which stays unless the user gives another. */
  keepsPim?: boolean;
}

export const CREDENTIAL_PARTS: CredentialPart[] = ['password', 'pim', 'keyfiles'];
const PREFIXES: Partial<Record<PromptPurpose, Prefix>> = { protection: 'protection-', backupHidden: 'hidden-' };

export const hasCredentials = (session: Session, prefix: Prefix): boolean =>
  CREDENTIAL_PARTS.some((part) => session.has(`${prefix}${part}`));

export const isTyped = (session: Session, prefix: Prefix): boolean =>
  session.interactive && !session.has(`${prefix}password`);

export async function askKeyfiles(session: Session, context?: string): Promise<string[]> {
  const paths: string[] = [];
  for (let path; (path = await session.ask(paths.length > 0 ? 'nextKeyfile' : 'keyfile', { context }));) {
    paths.push(keyfilePath(path));
  }
  return paths;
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
  return {
    password: known.password ?? (await readPassword(session, prompt)),
    pim: known.pim ?? given.pim ?? (trueCrypt ? 0 : await askPim(session, prompt)),
    keyfiles: known.keyfiles ?? given.keyfiles ?? (session.interactive ? await askKeyfiles(session, context) : []),
    kdf: session.read(`${prefix}hash`, readKdf) ?? defaults.kdf,
    trueCrypt,
    legacyLength: session.has('legacy-password-maxlength') || defaults.legacyLength,
  };
}

function mayRetry(session: Session, { retries }: RetryPolicy, prefix: Prefix): boolean {
  if (retries === 'at-terminal') return isTyped(session, prefix) && isTerminal();
  if (retries === 'typed') return isTyped(session, prefix) && !session.has(`${prefix}keyfiles`);
  return retries === 'always' && session.interactive;
}

const without = (credentials: Credentials, parts: CredentialPart[]): Partial<Credentials> => ({
  ...credentials,
  ...Object.fromEntries(parts.map((part) => [part, undefined])),
});

const isEmpty = ({ password, keyfiles = [] }: Credentials): boolean => password.length === 0 && keyfiles.length === 0;

/** Runs `use`, and asks again after a miss for as long as the dialect does. */
export async function withCredentials<Result>(
  session: Session,
  path: string,
  use: (credentials: Credentials, attempt: number) => Promise<Result>,
  purpose: PromptPurpose = 'open',
  known?: Credentials,
): Promise<Result> {
  const policy = session.dialect.retryPolicies[purpose];
  const prefix = PREFIXES[purpose] ?? '';
  const miss = purpose === 'protection' ? 'protection-no-match' : 'no-header-matched';
  const shown = session.does('shows-whole-paths') && !/^ID:/i.test(path) ? resolve(path) : path;
  const prompt: CredentialsPrompt = { path: shown, prefix, context: purpose, known };
  // --backup-file is Coffer's own, so whoever gives it means the other options too.
  if (policy.ignoresOptions && session.interactive && !session.has('backup-file')) prompt.askAgain = CREDENTIAL_PARTS;
  const triesAlone = policy.keyfilesLast && session.interactive && !session.has(`${prefix}keyfiles`);

  for (let attempt = 1; ; attempt++) {
    if (triesAlone) prompt.known = { ...prompt.known, keyfiles: [] };
    const credentials = await readCredentials(session, prompt);
    if (isEmpty(credentials) && !triesAlone && session.interactive && session.does('asks-again-for-empty-password')) {
      session.sayProblem(new CofferError('password-empty'));
      Object.assign(prompt, { known: without(credentials, ['password']), askAgain: ['password'] });
      continue;
    }
    try {
      return await use(credentials, attempt).catch(async (error: unknown) => {
        if (!triesAlone || !hasCode(error, miss, 'password-empty')) throw error;
        const keyfiles = await askKeyfiles(session, purpose);
        return keyfiles.length > 0 ? use({ ...credentials, keyfiles }, attempt) : Promise.reject(error);
      });
    } catch (error) {
      if (!hasCode(error, miss) || !mayRetry(session, policy, prefix)) throw error;
      session.sayProblem(error);
      Object.assign(prompt, { known: policy.again && without(credentials, policy.again), askAgain: policy.again });
    }
  }
}
