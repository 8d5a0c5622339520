// The tools that work on a volume's files without mounting it, and the one that makes its recovery key.
import {
  CofferError,
  hasCode,
  isFault,
  losesData,
  type BackupResult,
  type Credentials,
  type FileProblem,
} from '../../../core/pure';
import { describeBackup, describeFinding, describeProblem } from '../../text/files';
import type { BackupChoice } from '../dialogs/files/BackupDialog';
import type { Report } from '../dialogs/files/ReportDialog';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { holdingPasswords } from '../frame/forgetting';
import { pickNewFile } from '../frame/pickers';
import { useShared } from '../frame/shared-state';
import { t, text } from '../frame/text';
import { confirming } from '../parts/confirming';
import { toCredentials, type CredentialsDraft, type Opened } from '../parts/credentials';
import { confirm, failureMessage } from '../parts/messages';
import { withWait } from '../parts/wait';
import { draftFor } from './known-credentials';

const showReport = (report: Report): Promise<unknown> =>
  openDialog(() => import('../dialogs/files/ReportDialog'), report, { tells: true });

/** Says that work on files has succeeded, unless data is missing, and lists each file that had a problem. */
export function reportFiles(
  title: string,
  success: { message: string; detail?: string },
  problems: FileProblem[],
): Promise<unknown> {
  const missing = problems.filter(losesData).length;
  const words = missing > 0 ? failureMessage({ code: 'files-incomplete', details: { missing } }) : success;
  const lines = problems.map((problem) => ({ text: describeProblem(text, problem) }));
  return showReport({ ...words, title, kind: missing > 0 ? 'warning' : 'success', lines });
}

/** Asks for credentials until they open the volume. They then name its key derivation, which makes the next use quick. */
async function askToOpen(title: string, path: string, initial: CredentialsDraft): Promise<Opened | undefined> {
  let opened: Opened | undefined;
  await openDialog(() => import('../dialogs/credentials/PasswordDialog'), {
    title,
    subject: path,
    initial,
    async open(draft, watch) {
      const { kind, kdf, trueCrypt } = await call('examineVolume', { path, credentials: toCredentials(draft) }, watch);
      opened = { credentials: { ...draft, kdf, trueCrypt }, kind };
    },
  });
  return opened;
}

/** Lets the user choose files of a dismounted volume, and copies them out. Throws if that fails as a whole. */
export async function extractFiles(path: string, initial: CredentialsDraft): Promise<Opened | undefined> {
  const title = t('files:window.extractTitle');
  const opened = await askToOpen(title, path, initial);
  if (!opened) return undefined;
  const volume = (): { path: string; credentials: Credentials } => ({
    path,
    credentials: toCredentials(opened.credentials),
  });
  const list = await withWait(title, (watch) => call('listFiles', volume(), watch), { subject: path });
  const choice = await openDialog(() => import('../dialogs/files/ExtractDialog'), { path, list });
  if (!choice) return opened;
  const extracted = await confirming(['extract-conflict'], 'common:goOn', (overwrite) =>
    withWait(title, (watch) => call('extractFiles', { ...volume(), ...choice, overwrite }, watch), { subject: path }),
  );
  if (!extracted) return opened;
  const message = t('files:extracted', { bytes: extracted.value.bytes, folder: choice.folder });
  await reportFiles(title, { message }, extracted.value.problems);
  return opened;
}

/** Checks a dismounted volume from end to end, and says what is wrong and what to do. */
export async function checkVolume(path: string, initial: CredentialsDraft): Promise<Opened | undefined> {
  const title = t('files:window.checkTitle');
  const opened = await askToOpen(title, path, initial);
  if (!opened) return undefined;
  const { bytes, findings } = await withWait(
    title,
    (watch) => call('checkVolume', { path, credentials: toCredentials(opened.credentials) }, watch),
    { subject: path },
  );
  const lines = findings
    .map((finding) => describeFinding(text, finding))
    .map(({ problem, advice }) => ({ text: problem, advice }));
  const failed = { ...failureMessage({ code: 'check-failed', details: { path } }), kind: 'warning' } as const;
  const passed = {
    kind: 'success',
    message: t(findings.length > 0 ? 'files:check.partly' : 'files:check.sound', { size: bytes }),
  } as const;
  await showReport({ ...(findings.some(isFault) ? failed : passed), title, lines });
  return opened;
}

/** Makes a volume's recovery key, mounted or not. Returns whether the user has printed or saved it. */
export function createRecoveryKey(path: string): Promise<boolean> {
  return holdingPasswords(async () => {
    const opened = await askToOpen(t('files:window.recoveryTitle'), path, await draftFor(path));
    if (!opened) return false;
    const { credentials } = opened;
    return (await openDialog(() => import('../dialogs/recovery/RecoveryKeyDialog'), { path, credentials })) === true;
  });
}

interface BackupJob extends BackupChoice {
  path: string;
  credentials: CredentialsDraft;
  /** The backup's own, if those of the volume have failed. */
  others?: CredentialsDraft;
  mustExist: boolean;
  recoveryKeyFile?: string;
}

/** Runs a backup, and asks for what it turns out to need. Returns undefined if the user gives up. */
async function runBackup(job: BackupJob, forgotten: AbortSignal): Promise<BackupResult | undefined> {
  const { credentials, others, ...choices } = job;
  const { path, destination } = job;
  if (forgotten.aborted) return undefined;
  try {
    const secrets = {
      credentials: toCredentials(credentials),
      destinationCredentials: others && toCredentials(others),
    };
    const title = t('files:window.backupTitle');
    return await withWait(title, (watch) => call('backUpVolume', { ...choices, ...secrets }, watch), { subject: path });
  } catch (error) {
    if (hasCode(error, 'not-found') && job.mustExist && error.details.path === destination) {
      const message = failureMessage(error).message;
      const startsAnew = await confirm({
        kind: 'warning',
        message,
        detail: t('files:window.backupMissing'),
        defaultNo: true,
      });
      return startsAnew ? runBackup({ ...job, mustExist: false }, forgotten) : undefined;
    }
    if (hasCode(error, 'backup-needs-recovery-key')) {
      const { message } = failureMessage(error);
      if (!(await confirm({ kind: 'warning', message, detail: t('files:window.backupKey') }))) return undefined;
      const recoveryKeyFile = await pickNewFile(t('files:window.recoveryTitle'));
      return recoveryKeyFile ? runBackup({ ...job, recoveryKeyFile }, forgotten) : undefined;
    }
    // These have opened the destination, so it is not the kind of volume that the source is.
    if (hasCode(error, 'backup-credentials-wrong')) throw new CofferError('backup-destination-foreign', error.details);
    if (!hasCode(error, 'backup-credentials-needed')) throw error;
    const opened = await askToOpen(t('files:window.backupPassword'), destination, await draftFor(destination));
    return opened && runBackup({ ...job, others: opened.credentials }, forgotten);
  }
}

/** Asks for the destination and the password, and backs a volume up, mounted or not. Throws if that fails as a whole. */
export function backUp(path: string): Promise<void> {
  return holdingPasswords(async (forgotten) => {
    const { favoriteIndex, mounted } = await call('recognize', path);
    // What a favorite remembers is the outer volume's backup.
    const favorite = mounted?.type === 'hidden' ? undefined : useShared.getState().favorites[favoriteIndex];
    const choice = await openDialog(() => import('../dialogs/files/BackupDialog'), { path, favorite });
    const title = t('files:window.backupTitle');
    const opened = choice && (await askToOpen(title, path, await draftFor(path)));
    if (!choice || !opened) return;
    const mustExist = choice.destination === favorite?.backupDestination;
    const result = await runBackup({ ...choice, path, credentials: opened.credentials, mustExist }, forgotten);
    if (!result) return;
    const summary = { message: describeBackup(text, result).join('\n'), detail: t('files:backup.omitsHidden') };
    await reportFiles(title, summary, result.problems);
  });
}
