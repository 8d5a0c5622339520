import {
  backUpVolume,
  findSecurityKeyPath,
  hasCode,
  isSecurityKeyPath,
  rememberBackup,
  rememberedDestination,
} from '../../../core';
import type { BackupResult, Credentials, VolumeBackupRequest } from '../../../core';
import { describeBackup } from '../../text/files';
import { hasCredentials, isTyped, readCredentials, withCredentials, withSecurityKey } from '../credentials';
import { explain } from '../error-text';
import { printJson, reportProblems } from '../results';
import type { Session } from '../session';
import { isTerminal, printMessage } from '../terminal';
import { readNumber } from '../values';

/** The volume's credentials as they were before it gained or lost its security keys, if the backup shows that it has. */
async function withOtherSecurityKey(session: Session, request: VolumeBackupRequest): Promise<Credentials | undefined> {
  const { credentials, destination } = request;
  const { keyfiles = [] } = credentials;
  const backupHasKey = (await findSecurityKeyPath(destination)) !== undefined;
  if (backupHasKey === keyfiles.some(isSecurityKeyPath)) return undefined;
  const plain = { ...credentials, keyfiles: keyfiles.filter((each) => !isSecurityKeyPath(each)) };
  return withSecurityKey(session, destination, plain);
}

/** Backs up, and asks for the backup's own credentials if the volume's do not open it. */
async function backUpAsking(session: Session, request: VolumeBackupRequest): Promise<BackupResult> {
  // What the options leave out has not changed, as with the --new-… options that changed it.
  const { pim, keyfiles, password } = request.credentials;
  const known = session.interactive
    ? {}
    : {
        password: session.has('destination-password') ? undefined : password,
        pim: session.has('destination-pim') ? undefined : pim,
        keyfiles: session.has('destination-keyfiles')
          ? undefined
          : keyfiles?.filter((each) => !isSecurityKeyPath(each)),
      };
  const prompt = { path: request.destination, prefix: 'destination-', known } as const;
  let destinationCredentials = hasCredentials(session, 'destination-')
    ? await readCredentials(session, prompt)
    : await withOtherSecurityKey(session, request);
  let hasAsked = hasCredentials(session, 'destination-');
  for (;;) {
    try {
      return await backUpVolume({ ...request, destinationCredentials }, session.operation);
    } catch (error) {
      const mayAsk = isTyped(session, 'destination-') && (!hasAsked || isTerminal());
      if (!hasCode(error, 'backup-credentials-needed', 'backup-credentials-wrong') || !mayAsk) throw error;
      session.sayProblem(error);
      destinationCredentials = await readCredentials(session, prompt);
      hasAsked = true;
    }
  }
}

/**
 * Runs --backup. Without a destination, it uses the one that the volume's favorite remembers. Throws 'files-incomplete'
 * once it has backed up all that it can, and what `backUpVolume` throws.
 */
export async function backUp(session: Session): Promise<void> {
  const path = await session.operand('volume');
  const remembered = session.invocation.operands[1] ? undefined : await rememberedDestination(session.store, path);
  const request = {
    path,
    destination: remembered ?? (await session.operand('destination', 1)),
    mustExist: remembered !== undefined,
    compareContents: session.has('compare-contents'),
    recoveryKeyFile: session.value('recovery-key-file'),
    partition: session.read('partition', readNumber),
  };
  const result = await withCredentials(session, path, (credentials) =>
    backUpAsking(session, { ...request, credentials }),
  );
  await rememberBackup(session.store, result).catch((error: unknown) => {
    session.warn(session.t('favoriteNotUpdated', { problem: explain(session.text, session.dialect, error).problem }));
  });
  // The output is the same for a hidden volume, so that no log of it shows one.
  printJson(session, { ...result, kind: undefined, time: new Date(result.time) });
  session.say('files:backup.omitsHidden');
  if (request.recoveryKeyFile) session.say('files:recovery.opensAlone');
  reportProblems(session, result.problems);
  if (session.reportsSuccess) printMessage(describeBackup(session.text, result).join('\n'));
}
