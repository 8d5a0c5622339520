import { CofferError } from '../../../core';
import { confirming } from '../confirming';
import { askKeyfiles } from '../credentials';
import type { Session } from '../session';
import { print } from '../terminal';
import { UsageError } from '../usage-error';
import { readKeyfiles, readNumber } from '../values';

async function keyfilesOf(session: Session, context?: 'export'): Promise<string[]> {
  const ask = async (): Promise<string[]> =>
    session.does('lists-token-keyfiles') && !context
      ? askKeyfiles(session)
      : readKeyfiles(await session.ask('keyfile', { context }), '--keyfiles');
  const paths = session.read('keyfiles', readKeyfiles) ?? (session.interactive ? await ask() : []);
  if (paths.length === 0) throw new UsageError('optionMissing', { option: '--keyfiles' });
  return paths;
}

/**
 * Runs --list-token-keyfiles: prints the token:// path of each keyfile. Throws 'token-not-found' and the other token
 * errors.
 */
export async function listKeyfiles(session: Session): Promise<void> {
  for (const { path } of await session.tokens.list()) print(path);
}

/**
 * Runs --import-token-keyfiles: copies files to the token in the PKCS #11 slot that --slot names, or to the only token.
 * Throws 'token-not-found', or a UsageError if there are several to choose from.
 */
export async function importKeyfiles(session: Session): Promise<void> {
  const tokens = await session.tokens.tokens();
  if (tokens.length === 0) throw new CofferError('token-not-found');
  const tokenSlot = session.read('slot', readNumber) ?? (tokens.length === 1 ? tokens[0].slot : undefined);
  if (tokenSlot === undefined) {
    throw new UsageError('whichToken', { tokens: tokens.map((token) => `${token.slot} (${token.label})`).join(', ') });
  }
  for (const file of await keyfilesOf(session)) print(await session.tokens.import(tokenSlot, file));
}

/**
 * Runs --export-token-keyfile: copies one keyfile from a token to a file. Throws 'token-keyfile-not-found', or
 * 'file-exists' unless replacing it is confirmed.
 */
export async function exportKeyfile(session: Session): Promise<void> {
  const [path, ...others] = await keyfilesOf(session, 'export');
  if (others.length > 0) throw new UsageError('tooManyOperands', { command: '--export-token-keyfile' });
  const file = await session.operand('file');
  await confirming(session, ['file-exists'], (overwrite) =>
    session.tokens.export(path, file, { overwrite }, session.operation),
  );
}

/**
 * Runs --delete-token-keyfiles: deletes keyfiles from their tokens. Throws 'token-keyfile-not-found', or 'cancelled' if
 * the user declines.
 */
export async function deleteKeyfiles(session: Session): Promise<void> {
  for (const path of await keyfilesOf(session)) {
    const asks = session.interactive && session.does('confirms-token-deletion') && !session.has('force');
    if (asks && !(await session.confirm('deleteKeyfile', { path }))) throw new CofferError('cancelled');
    await session.tokens.delete(path);
  }
}
