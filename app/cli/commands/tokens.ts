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

export async function listKeyfiles(session: Session): Promise<void> {
  for (const { path } of await session.tokens.list()) print(path);
}

export async function importKeyfiles(session: Session): Promise<void> {
  const tokens = await session.tokens.tokens();
  if (tokens.length === 0) throw new CofferError('token-not-found');
  const slot = session.read('slot', readNumber) ?? (tokens.length === 1 ? tokens[0].slot : undefined);
  if (slot === undefined) {
    throw new UsageError('whichToken', { tokens: tokens.map((token) => `${token.slot} (${token.label})`).join(', ') });
  }
  for (const file of await keyfilesOf(session)) print(await session.tokens.import(slot, file));
}

export async function exportKeyfile(session: Session): Promise<void> {
  const [path, ...others] = await keyfilesOf(session, 'export');
  if (others.length > 0) throw new UsageError('tooManyOperands', { command: '--export-token-keyfile' });
  const file = await session.operand('file');
  await confirming(session, ['file-exists'], (overwrite) =>
    session.tokens.export(path, file, { overwrite }, session.operation),
  );
}

export async function deleteKeyfiles(session: Session): Promise<void> {
  for (const path of await keyfilesOf(session)) {
    const asks = session.interactive && session.does('confirms-token-deletion') && !session.has('force');
    if (asks && !(await session.confirm('deleteKeyfile', { path }))) throw new CofferError('cancelled');
    await session.tokens.delete(path);
  }
}
