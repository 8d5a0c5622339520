// Credentials from the options, with questions for what they leave out, in the order in which VeraCrypt asks.
import { resolve } from 'node:path';
import { CofferError, credentialDefaults, hasCode, type Credentials } from '../../core';
import type { Asking, Occasion, Part } from './dialects/dialect';
import type { Session } from './session';
import { isTerminal } from './terminal';
import { keyfilePath, readKdf, readKeyfiles, readNumber } from './values';

export type Prefix = '' | 'protection-' | 'outer-' | 'hidden-' | 'new-';

export interface Inquiry {
  path: string;
  /** Of the options that give the parts. */
  prefix?: Prefix;
  /** Picks the wording. */
  context?: string;
  /** Neither read nor asked for. */
  known?: Partial<Credentials>;
  /** Asked for even where an option gives them. */
  afresh?: Part[];
  /** These are to replace credentials that have a PIM, which stays unless the user gives another. */
  keepsPim?: boolean;
}

export const PARTS: Part[] = ['password', 'pim', 'keyfiles'];
const PREFIXES: Partial<Record<Occasion, Prefix>> = { protection: 'protection-', backupHidden: 'hidden-' };

export const hasCredentials = (session: Session, prefix: Prefix): boolean =>
  PARTS.some((part) => session.has(`${prefix}${part}`));

export const isTyped = (session: Session, prefix: Prefix): boolean =>
  session.interactive && !session.has(`${prefix}password`);

export async function askKeyfiles(session: Session, context?: string): Promise<string[]> {
  const paths: string[] = [];
  for (let path; (path = await session.ask(paths.length > 0 ? 'nextKeyfile' : 'keyfile', { context }));)
    paths.push(keyfilePath(path));
  return paths;
}

async function readPassword(session: Session, { path, prefix = '', context, afresh }: Inquiry): Promise<Uint8Array> {
  const name = `${prefix}password` as const;
  const keyfilesAlone = !session.interactive && prefix !== 'new-' && !session.has(name) && !session.has('stdin');
  const hasKeyfiles =
    Boolean(session.value(`${prefix}keyfiles`)) || (!prefix && session.settings.preferences.useKeyfiles);
  if (keyfilesAlone && hasKeyfiles) return new Uint8Array();
  return session.secret(afresh?.includes('password') ? undefined : name, name, { path, context });
}

async function askPim(session: Session, { path, context, keepsPim }: Inquiry): Promise<number | undefined> {
  if (!session.interactive) return context === 'new' ? undefined : 0;
  for (;;) {
    const answer = String(await session.secret(undefined, keepsPim ? 'newPim' : 'pim', { path, context }));
    if (keepsPim && answer === '') return undefined;
    if (/^\d*$/.test(answer) || !session.does('asks-again-for-pim')) return readNumber(answer, 'PIM');
  }
}

export async function readCredentials(session: Session, inquiry: Inquiry): Promise<Credentials> {
  const { prefix = '', context, known = {}, afresh = [] } = inquiry;
  const defaults = prefix ? {} : credentialDefaults(session.settings);
  const trueCrypt = (session.has('truecrypt') && prefix !== 'new-') || defaults.trueCrypt;
  const given = {
    pim: afresh.includes('pim') ? undefined : session.read(`${prefix}pim`, readNumber),
    keyfiles: afresh.includes('keyfiles')
      ? undefined
      : (session.read(`${prefix}keyfiles`, readKeyfiles) ??
        (defaults.keyfiles?.length ? defaults.keyfiles : undefined)),
  };
  return {
    password: known.password ?? (await readPassword(session, inquiry)),
    pim: known.pim ?? given.pim ?? (trueCrypt ? 0 : await askPim(session, inquiry)),
    keyfiles: known.keyfiles ?? given.keyfiles ?? (session.interactive ? await askKeyfiles(session, context) : []),
    kdf: session.read(`${prefix}hash`, readKdf) ?? defaults.kdf,
    trueCrypt,
    legacyLength: session.has('legacy-password-maxlength') || defaults.legacyLength,
  };
}

function mayRetry(session: Session, { retries }: Asking, prefix: Prefix): boolean {
  if (retries === 'at-terminal') return isTyped(session, prefix) && isTerminal();
  if (retries === 'typed') return isTyped(session, prefix) && !session.has(`${prefix}keyfiles`);
  return retries === 'always' && session.interactive;
}

const without = (credentials: Credentials, parts: Part[]): Partial<Credentials> => ({
  ...credentials,
  ...Object.fromEntries(parts.map((part) => [part, undefined])),
});

const isEmpty = ({ password, keyfiles = [] }: Credentials): boolean => password.length === 0 && keyfiles.length === 0;

/** Runs `use`, and asks again after a miss for as long as the dialect does. */
export async function withCredentials<Result>(
  session: Session,
  path: string,
  use: (credentials: Credentials, attempt: number) => Promise<Result>,
  occasion: Occasion = 'open',
  known?: Credentials,
): Promise<Result> {
  const asking = session.dialect.asking[occasion];
  const prefix = PREFIXES[occasion] ?? '';
  const miss = occasion === 'protection' ? 'protection-no-match' : 'no-header-matched';
  const shown = session.does('shows-whole-paths') && !/^ID:/i.test(path) ? resolve(path) : path;
  const inquiry: Inquiry = { path: shown, prefix, context: occasion, known };
  // --backup-file is Coffer's own, so whoever gives it means the other options too.
  if (asking.ignoresOptions && session.interactive && !session.has('backup-file')) inquiry.afresh = PARTS;
  const triesAlone = asking.keyfilesLast && session.interactive && !session.has(`${prefix}keyfiles`);

  for (let attempt = 1; ; attempt++) {
    if (triesAlone) inquiry.known = { ...inquiry.known, keyfiles: [] };
    const credentials = await readCredentials(session, inquiry);
    if (isEmpty(credentials) && !triesAlone && session.interactive && session.does('asks-again-for-empty-password')) {
      session.sayProblem(new CofferError('password-empty'));
      Object.assign(inquiry, { known: without(credentials, ['password']), afresh: ['password'] });
      continue;
    }
    try {
      return await use(credentials, attempt).catch(async (error: unknown) => {
        if (!triesAlone || !hasCode(error, miss, 'password-empty')) throw error;
        const keyfiles = await askKeyfiles(session, occasion);
        return keyfiles.length > 0 ? use({ ...credentials, keyfiles }, attempt) : Promise.reject(error);
      });
    } catch (error) {
      if (!hasCode(error, miss) || !mayRetry(session, asking, prefix)) throw error;
      session.sayProblem(error);
      Object.assign(inquiry, { known: asking.again && without(credentials, asking.again), afresh: asking.again });
    }
  }
}
