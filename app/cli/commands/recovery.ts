import { resolve } from 'node:path';
import {
  checkKeyPlace,
  checkRecoveryKey,
  hasCode,
  readRecoveryKeyFile,
  recoverVolume,
  saveKeyFile,
  withRecoveryKey,
  withSecret,
} from '../../../core';
import type { Credentials } from '../../../core';
import { recoverySheet } from '../../text/recovery-sheet';
import { confirming } from '../confirming';
import { withCredentials } from '../credentials';
import { readEntropy, readNewCredentials } from '../new-credentials';
import { printJson } from '../results';
import type { Session } from '../session';
import { UsageError } from '../usage-error';

/** Runs --create-recovery-key: writes the key, its printable sheet, or both. Throws what `saveKeyFile` throws. */
export async function makeRecoveryKey(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const sheet = session.value('recovery-sheet');
  const file =
    session.value('recovery-key-file') ?? (sheet || !session.interactive ? undefined : await session.ask('file'));
  if (!file && !sheet) throw new UsageError('optionMissing', { option: '--recovery-key-file' });
  const { operation, text } = session;
  const save = (credentials: Credentials): Promise<void> =>
    withRecoveryKey({ path, credentials }, operation, async (key) => {
      const request = { path: key.path, credentials };
      if (sheet) await checkKeyPlace(sheet, request, operation);
      if (file) await saveKeyFile(file, key.text, request, operation);
      if (sheet) {
        await withSecret(Buffer.from(recoverySheet(text, key)), (page) => saveKeyFile(sheet, page, request, operation));
      }
    });
  await withCredentials(session, path, save);
  printJson(session, { path: resolve(path), keyFile: file && resolve(file), sheet: sheet && resolve(sheet) });
  for (const caution of ['opensAlone', 'revoked', 'notBackup']) session.say(`files:recovery.${caution}`);
}

/** Asks for the key line by line, and for a line with a typo again. The caller wipes the result. */
async function askForKey(session: Session): Promise<Buffer> {
  const lines: Uint8Array[] = [];
  for (;;) {
    lines.push(await session.secret(undefined, 'recoveryLine', { line: lines.length + 1 }, { visible: true }));
    const text = Buffer.concat(lines);
    try {
      checkRecoveryKey(text);
      return text;
    } catch (error) {
      text.fill(0);
      if (!hasCode(error, 'recovery-key-typo', 'recovery-key-incomplete')) throw error;
      if (error.code === 'recovery-key-typo') session.sayProblem(error);
      if (error.code === 'recovery-key-typo' || lines.at(-1)!.length === 0) lines.pop();
    }
  }
}

/** Runs --recover: gives a volume new credentials from its recovery key. Throws what `recoverVolume` throws. */
export async function recover(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const file = session.value('recovery-key-file');
  if (!file && !session.interactive) throw new UsageError('optionMissing', { option: '--recovery-key-file' });
  const typed = file ? await readRecoveryKeyFile(file, session.operation) : await askForKey(session);
  const summary = await withSecret(typed, async (key) => {
    checkRecoveryKey(key);
    const next = await readNewCredentials(session, path, { password: new Uint8Array() });
    const request = { path, recoveryKey: key, next, entropy: await readEntropy(session) };
    return confirming(session, ['recovery-key-unverified'], (force) =>
      recoverVolume({ ...request, force }, session.operation),
    );
  });
  printJson(session, { path: resolve(path), cipher: summary.cipher, kdf: summary.kdf, size: summary.size });
  if (session.reportsSuccess) session.say('files:recovery.done');
}
