// Carrying a plan out on an existing backup, as one transaction.
import type { DiskHandle } from '../../native/addon/disk';
import type { Operation } from '../base/operation';
import { Copier } from '../files/copy';
import { childPath, type Entry, type FileEditor, type FileReader } from '../files/entries';
import { openFiles, Transaction } from '../files/open';
import { Pace } from '../files/pacing';
import type { FileProblem } from '../files/problems';
import { verifyCopy } from '../files/verify';
import { editableDeviceOf, prepareReadBack, reportingFullVolume, workFor } from '../files/volume-files';
import type { Host } from '../volume/host';
import { createDatedFolder, removeExpired } from './history';
import { allFolders, type FolderPlan } from './plan';
import { writeRecord, type BackupRecord } from './record';

export interface Update {
  source: FileReader;
  plan: FolderPlan;
  problems: FileProblem[];
  /** When the run began. */
  time: number;
  /** The record to store, which depends on what could be copied. */
  record(): BackupRecord;
}

/** Gives a folder of the history, and makes it at the first call. */
type LazyFolder = () => Promise<Entry>;

function lazily(create: () => Promise<Entry> | Entry): LazyFolder {
  let folder: Promise<Entry> | undefined;
  return () => {
    folder ??= Promise.resolve(create());
    return folder;
  };
}

async function entriesByName(files: FileReader, folder: Entry): Promise<Map<string, Entry>> {
  return new Map((await files.list(folder)).entries.map((entry) => [entry.name, entry]));
}

class Applier {
  /** How many files and folders have gone to the history. */
  retired = 0;

  constructor(
    private readonly files: FileEditor,
    private readonly copier: Copier,
  ) {}

  async apply(plan: FolderPlan, folder: Entry, path: string, history: LazyFolder): Promise<void> {
    const { files } = this;
    const stored = await entriesByName(files, folder);
    const retired = new Map<string, Entry>();
    for (const name of plan.retire) {
      retired.set(name, await files.move(stored.get(name)!, folder, { folder: await history(), name }));
    }
    await this.copier.copyInto(folder, plan.add, path);
    // A file that could not be read keeps its last good copy in its place.
    for (const { name, isCopied } of plan.add) {
      const lastGood = isCopied ? undefined : retired.get(name);
      if (!lastGood) continue;
      await files.move(lastGood, await history(), { folder, name });
      retired.delete(name);
    }
    this.retired += retired.size;
    for (const item of plan.retouch) await files.setAttributes(stored.get(item.name)!, item);
    for (const below of plan.folders) {
      const { name } = below.source;
      const historyBelow = lazily(async () => files.createFolder({ folder: await history(), name }, below.source));
      await this.apply(below, stored.get(name)!, childPath(path, name), historyBelow);
      await files.setAttributes(stored.get(name)!, below.source);
    }
  }
}

async function verifyPlan(files: FileReader, plan: FolderPlan, folder: Entry, path: string, pace: Pace): Promise<void> {
  await verifyCopy(files, folder, plan.add, { path, pace });
  if (plan.folders.length === 0) return;
  const stored = await entriesByName(files, folder);
  for (const below of plan.folders) {
    const { name } = below.source;
    await verifyPlan(files, below, stored.get(name)!, childPath(path, name), pace);
  }
}

/**
 * Updates a backup, and commits only after the new files have read back right. Returns how many items went to the
 * history, and the dated folder's name. Throws 'volume-full', 'copy-unverified' and the host's errors.
 */
export async function applyUpdate(
  disk: DiskHandle,
  host: Host,
  { source, plan, problems, time, record }: Update,
  operation: Operation,
): Promise<{ retired: number; datedFolder?: string }> {
  const work = workFor(allFolders(plan).flatMap(({ add }) => add));
  await using transaction = await Transaction.begin(editableDeviceOf(disk, host), operation);
  const { files } = transaction;
  const pace = new Pace(operation, 'copying-files', work);
  const applier = new Applier(files, new Copier(source, files, { pace, problems, checksums: true }));
  const dated = lazily(() => createDatedFolder(files, time));
  await reportingFullVolume(host, async () => {
    await applier.apply(plan, files.root, '', dated);
    await writeRecord(files, record());
    await files.close();
  });
  await prepareReadBack(host, operation);
  await using outcome = await openFiles(transaction.outcome, operation);
  await verifyPlan(outcome, plan, outcome.root, '', new Pace(operation, 'verifying', work));
  operation.onProgress?.({ phase: 'flushing' });
  await transaction.commit(host.flush);
  return { retired: applier.retired, datedFolder: applier.retired > 0 ? (await dated()).name : undefined };
}

/** Removes the expired part of the history. It is a transaction of its own, so that the update can use the room. */
export async function pruneHistory(disk: DiskHandle, host: Host, time: number, operation: Operation): Promise<void> {
  await using transaction = await Transaction.begin(editableDeviceOf(disk, host), operation);
  await removeExpired(transaction.files, time);
  await transaction.files.close();
  await transaction.commit(host.flush);
}
