import { resolve } from 'node:path';
import {
  addSecurityKey,
  CofferError,
  exportSecurityKeyfile,
  KEY_LIST_PLACES,
  listSecurityKeys,
  removeSecurityKey,
  type Safeguard,
} from '../../../core';
import { pick } from '../choosing';
import { withCredentials } from '../credentials';
import type { Session } from '../session';
import { UsageError } from '../usage-error';
import { oneOf } from '../values';

const WAIT_SECONDS = 60;

/** Returns the safeguard that the options give. If one is `needed` and they give none, it asks for a keyfile's path. */
async function readSafeguard(session: Session, needed: boolean): Promise<Safeguard> {
  const exportTo = session.read('export-keyfile', (path) => resolve(path));
  const recoveryKeyFile = session.read('recovery-key-file', (path) => resolve(path));
  if (exportTo || recoveryKeyFile || !needed) return { exportTo, recoveryKeyFile };
  const typed = session.interactive ? await session.ask('exportKeyfile') : '';
  if (!typed) throw new CofferError('safeguard-needed');
  return { exportTo: resolve(typed) };
}

/** Runs --add-security-key. Throws what `addSecurityKey` throws. */
export async function addKey(session: Session): Promise<void> {
  const path = resolve(await session.operand('volume'));
  const isFirst = (await listSecurityKeys(path, session.operation)).length === 0;
  const request = {
    ...(await readSafeguard(session, isFirst)),
    path,
    name: session.value('key-name'),
    place: session.read('key-list', oneOf(KEY_LIST_PLACES)),
    waitSeconds: session.interactive ? WAIT_SECONDS : 0,
  };
  const added = await withCredentials(session, path, (credentials) =>
    addSecurityKey({ ...request, credentials }, session.operation),
  );
  session.report('securityKeyAdded', added);
}

async function readKeyName(session: Session, names: string[]): Promise<string> {
  const given = session.value('key-name') ?? (names.length === 1 ? names[0] : undefined);
  if (given !== undefined) return given;
  if (!session.interactive) throw new UsageError('optionMissing', { option: `--key-name (${names.join(', ')})` });
  return pick(session, 'securityKey', Object.fromEntries(names.map((name) => [name, name])));
}

/** Runs --remove-security-key. Throws a UsageError if it is unclear which, and what `removeSecurityKey` throws. */
export async function removeKey(session: Session): Promise<void> {
  const path = resolve(await session.operand('volume'));
  const names = await listSecurityKeys(path, session.operation);
  if (names.length === 0) throw new CofferError('no-security-key', { path });
  const name = await readKeyName(session, names);
  const request = { ...(await readSafeguard(session, names.length > 1 && names.includes(name))), path, name };
  const left = await withCredentials(session, path, (credentials) =>
    removeSecurityKey({ ...request, credentials }, session.operation),
  );
  session.report(left > 0 ? 'securityKeyRemoved' : 'lastSecurityKeyRemoved', { name });
}

/** Runs --export-security-keyfile. Throws what `exportSecurityKeyfile` throws. */
export async function exportKeyfile(session: Session): Promise<void> {
  const path = resolve(await session.operand('volume'));
  const exportTo = resolve(await session.operand('file', 1));
  await withCredentials(session, path, (credentials) =>
    exportSecurityKeyfile({ path, credentials, exportTo }, session.operation),
  );
  session.report('securityKeyfileExported', { file: exportTo });
}
