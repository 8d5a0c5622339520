// Backing a volume up into a second volume, which has the same credentials and keys of its own.
import { existsSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CofferError, withFileErrors } from '../base/errors';
import { withKeyfileCache, type Operation } from '../base/operation';
import { copiedOf } from '../files/copy';
import type { FileEditor, FileReader } from '../files/entries';
import { shapeFor, type WritableFilesystem } from '../files/fit';
import { sizeAt } from '../files/from-folder';
import { Pace } from '../files/pacing';
import { losesData, type FileProblem } from '../files/problems';
import { Scanner, totalsOf, type Totals } from '../files/scan';
import { fillNewVolume } from '../files/volume-files';
import type { Credentials } from '../format/credentials';
import type { VolumeKind } from '../format/layout';
import { isWithin } from '../os/kernel';
import { checkKeyPlace, createRecoveryKey } from '../recovery/create';
import { backupKeyList, type BackupKeyList } from '../security-key/key-list';
import { createVolume } from '../volume/create';
import { lockHost, type HostSource } from '../volume/gate';
import { identityOf, statHost } from '../volume/host';
import { credentialsForBackup, Destination } from './destination';
import { expiredFolders } from './history';
import { allFolders, isEmpty, Planner, type FolderPlan } from './plan';
import { writeRecord, type BackupRecord } from './record';
import { withSource, type Source } from './source';
import { applyUpdate, pruneHistory } from './update';

export interface VolumeBackupRequest {
  path: string;
  destination: string;
  credentials: Credentials;
  /** What opens the backup if `credentials` do not: the old ones after a change, or a hidden volume's own. */
  destinationCredentials?: Credentials;
  /** Compare every file byte by byte, and not only those whose size or time suggests a change. */
  compareContents?: boolean;
  /** The destination is a remembered one. If it is missing, its disk is absent, and no new backup may take its place. */
  mustExist?: boolean;
  partition?: number;
  /** Where to save a recovery key for the backup. One is required when the backup first needs a security key. */
  recoveryKeyFile?: string;
}

/** What a run did. The totals count what it copied. */
export interface BackupResult extends Totals {
  /** The source's path, and its kind. */
  path: string;
  kind: VolumeKind;
  destination: string;
  /** When the run began, in milliseconds since 1970. */
  time: number;
  created: boolean;
  grown: boolean;
  credentialsUpdated: boolean;
  /** How many files and folders went to the history, and the name of their dated folder. */
  retired: number;
  datedFolder?: string;
  problems: FileProblem[];
}

type Choices = Omit<VolumeBackupRequest, 'destination'>;

interface Run {
  request: Choices;
  source: Source;
  /** The credentials that the backup is to have. */
  credentials: Credentials;
  destination: string;
  time: number;
  problems: FileProblem[];
  operation: Operation;
}

type Outcome = Partial<BackupResult> & { plan: FolderPlan };

function plannerFor(run: Run, filesystem: WritableFilesystem, backup?: FileReader, touchedSince = 0): Planner {
  const { source, problems, operation } = run;
  const pace = new Pace(operation, 'listing');
  const scanner = new Scanner(source.files, pace, problems, source.mountPoints);
  return new Planner({ scanner, pace, filesystem, backup, touchedSince });
}

/** After a run that missed something, the files that were touched before it still have to be compared. */
function recordFor(
  { source, time, problems }: Run,
  earlier: Omit<BackupRecord, 'source'> & Partial<BackupRecord>,
): BackupRecord {
  // A mounted partition shows no serial number, and the one that is known must not be forgotten for that.
  const identity = { ...source.identity, serial: source.identity.serial || (earlier.source?.serial ?? '') };
  return { ...earlier, source: identity, started: problems.some(losesData) ? earlier.started : time };
}

/** Losing the security key together with the computer must not lock the user out of the backup too. */
function requireSafeguard({ request, destination }: Run, keyList: BackupKeyList): void {
  if (keyList.isNew && !request.recoveryKeyFile) {
    throw new CofferError('backup-needs-recovery-key', { path: destination });
  }
}

async function saveRecoveryKey({ request, destination, operation }: Run, credentials: Credentials): Promise<void> {
  const file = request.recoveryKeyFile;
  if (file) await createRecoveryKey({ path: destination, credentials, file }, operation);
}

async function createBackup(run: Run): Promise<Outcome> {
  const { source, credentials, destination, problems, operation } = run;
  const { filesystem, files, volume } = source;
  if (volume.opened.kind === 'hidden') throw new CofferError('backup-needs-hidden', { path: destination });
  if (run.request.mustExist) throw new CofferError('not-found', { path: destination });
  const keyList = await backupKeyList({ path: volume.host.path, credentials }, { path: destination }, operation);
  requireSafeguard(run, keyList);
  const plan = await plannerFor(run, filesystem).plan(files.root, undefined, '');
  const shape = shapeFor(filesystem, plan.add);
  const { clusterBytes, fileCount } = shape;
  const { cipher } = volume.opened;
  const size = sizeAt(destination, shape);
  await createVolume({ path: destination, size, cipher, credentials, filesystem, clusterBytes, fileCount }, operation, {
    excludesHidden: true,
    populate(disk, host) {
      const finish = (editor: FileEditor): Promise<void> =>
        writeRecord(editor, recordFor(run, { started: 0, sharesCredentials: true }));
      return fillNewVolume(disk, host, { source: files, items: plan.add, problems, finish }, operation);
    },
  });
  await saveRecoveryKey(run, credentials);
  keyList.store();
  return { plan, created: true };
}

async function updateBackup(run: Run, destination: HostSource): Promise<Outcome> {
  const { request, source, credentials, time, problems, operation } = run;
  using lock = await lockHost(destination, { intent: 'update-backup' }, operation);
  const { host } = lock;
  await using backup = await Destination.open(lock, source, credentials, request.destinationCredentials);
  const record = await backup.recognize(source, request.credentials);
  const earlier = record ?? { started: 0, sharesCredentials: backup.isInStep };
  // This comes first, because the old password may have been changed for having leaked.
  const credentialsUpdated = !backup.isInStep && earlier.sharesCredentials;
  const keyList = await backupKeyList(
    { path: source.volume.host.path, credentials },
    { path: host.path, credentials: backup.credentials },
    operation,
  );
  const followsSource = backup.isInStep || credentialsUpdated;
  if (followsSource) requireSafeguard(run, keyList);
  await saveRecoveryKey(run, backup.credentials);
  if (credentialsUpdated) await backup.adopt(credentials, keyList.prepare);
  if (followsSource) keyList.store();

  if ((await backup.withFiles((files) => expiredFolders(files, time))).length > 0) {
    await backup.volume.withDisk((disk) => pruneHistory(disk, host, time, operation));
  }
  const filesystem = await backup.filesystem();
  const { plan, hasCompared } = await backup.withFiles(async (files) => {
    const planner = plannerFor(run, filesystem, files, request.compareContents ? -Infinity : earlier.started);
    return { plan: await planner.plan(source.files.root, files.root, ''), hasCompared: planner.hasCompared };
  });
  const knowsSource = isDeepStrictEqual(record?.source, recordFor(run, earlier).source);
  if (isEmpty(plan) && !hasCompared && knowsSource) return { plan, credentialsUpdated };

  const grown = await backup.makeRoomFor(plan);
  const update = { source: source.files, plan, problems, time, record: () => recordFor(run, earlier) };
  const applied = await backup.volume.withDisk((disk) => applyUpdate(disk, host, update, operation));
  return { plan, credentialsUpdated, grown, ...applied };
}

function refuseSourceAsDestination({ volume, directory }: Source, destination: string): void {
  const exists = existsSync(destination);
  const real = realpathSync(exists ? destination : dirname(destination));
  const isInside = directory !== undefined && isWithin(real, directory);
  const isItself = exists && identityOf(statHost(destination)) === identityOf(statHost(volume.host.path));
  if (isInside || isItself) throw new CofferError('backup-into-itself', { path: destination });
}

/**
 * Makes a backup of a volume, mounted or not, or brings one up to date. After any failure or interruption, the last
 * backup is whole. What cannot be read is not thrown but returned in `problems`, and keeps its last good copy.
 * Throws 'backup-into-itself', 'backup-needs-hidden', 'backup-needs-recovery-key', and the errors of `withSource`,
 * `createVolume`, `Destination` and `applyUpdate`.
 */
export async function backUpOn(target: HostSource, request: Choices, caller: Operation): Promise<BackupResult> {
  using operation = withKeyfileCache(caller);
  const destination = typeof target === 'string' ? resolve(target) : target.path;
  const time = Date.now();
  return await withSource(request, operation, async (source) => {
    await withFileErrors(destination, () => refuseSourceAsDestination(source, destination));
    if (request.recoveryKeyFile) {
      await checkKeyPlace(request.recoveryKeyFile, { ...request, path: source.volume.host.path }, operation);
    }
    const credentials = credentialsForBackup(request.credentials, source);
    const run: Run = { request, source, credentials, destination, time, problems: [], operation };
    const { plan, ...outcome } = await (existsSync(destination) ? updateBackup(run, target) : createBackup(run));
    const { host, opened } = source.volume;
    return {
      path: host.path,
      kind: opened.kind,
      destination,
      time,
      created: false,
      grown: false,
      credentialsUpdated: false,
      retired: 0,
      ...outcome,
      ...totalsOf(copiedOf(allFolders(plan).flatMap(({ add }) => add))),
      problems: run.problems,
    };
  });
}

/** As `backUpOn`, into the volume at `request.destination`. */
export function backUpVolume(request: VolumeBackupRequest, operation: Operation = {}): Promise<BackupResult> {
  return backUpOn(request.destination, request, operation);
}
