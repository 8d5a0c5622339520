// Opening the files of a decrypted disk without mounting it.
import { CofferError, errnoOf, reasonOf } from '../base/errors';
import type { Operation } from '../base/operation';
import { usedRanges } from '../filesystem/allocation/used-ranges';
import { withBadSectorsBlank } from '../filesystem/bad-sectors';
import type { BlockDevice } from '../filesystem/block-device';
import { replayExtJournal } from '../filesystem/ext/journal';
import { findBackupSuperblock, superblockIsIntact } from '../filesystem/ext/superblock';
import { commitJournal, finishJournal, writeJournal, type Flush } from '../filesystem/journal/journal';
import { Overlay } from '../filesystem/journal/overlay';
import { finishPendingJournal, hasPendingJournal } from '../filesystem/journal/pending';
import { restoreNtfsSpares } from '../filesystem/ntfs/spares';
import { hasBuiltInDriver } from '../filesystem/open';
import { extJournalIsPending, probeFilesystem, type FilesystemType } from '../filesystem/probe';
import { intersectRanges, subtractRanges, type Range } from '../filesystem/ranges';
import { restoreFatSpares } from '../filesystem/repair/spares';
import { probeSpares } from '../filesystem/spare-probe';
import type { FileEditor, FileReader } from './entries';
import { FatEditor } from './fat/editor';
import { FatReader } from './fat/reader';
import { ProgramFiles } from './program/files';

type Family = 'fat' | 'ntfs' | 'ext';

function familyOf(type: FilesystemType | undefined): Family {
  if (hasBuiltInDriver(type)) return 'fat';
  if (type === 'ntfs') return 'ntfs';
  if (type?.startsWith('ext')) return 'ext';
  throw type ? new CofferError('files-unsupported', { filesystem: type }) : new CofferError('files-no-filesystem');
}

/** The filesystem on a disk, even if its first sectors are damaged and only a spare copy tells. */
export function recognizeFilesystem(device: BlockDevice): FilesystemType | undefined {
  const forgiving = withBadSectorsBlank(device);
  return probeFilesystem(forgiving) ?? probeSpares(forgiving);
}

/** The disk as it will be once an interrupted change has been finished. Nothing is written. Throws 'journal-damaged'. */
export async function withJournalFinished(device: BlockDevice): Promise<BlockDevice> {
  if (!hasPendingJournal(withBadSectorsBlank(device))) return device;
  const overlay = new Overlay(device);
  await finishPendingJournal(overlay, async () => {});
  return overlay;
}

async function openExt(device: BlockDevice, signal?: AbortSignal): Promise<FileReader> {
  const forgiving = withBadSectorsBlank(device);
  const superblock = superblockIsIntact(forgiving) ? undefined : findBackupSuperblock(forgiving);
  const files = await ProgramFiles.open('coffer-ext', device, { signal, superblock });
  if (superblock || !extJournalIsPending(forgiving)) return files;
  await using beforeReplay = files;
  const replayed = new Overlay(device);
  await replayExtJournal(beforeReplay.openJournal().read, replayed);
  return await ProgramFiles.open('coffer-ext', replayed, { signal });
}

async function openAsItIs(family: Family, device: BlockDevice, signal?: AbortSignal): Promise<FileReader> {
  if (family === 'fat') return new FatReader(device);
  return family === 'ext' ? openExt(device, signal) : ProgramFiles.open('coffer-ntfs', device, { signal });
}

/** A view of the disk in which the spare copies of the filesystem's own records stand in for the damaged ones. */
function withSparesRestored(family: Family, device: BlockDevice): BlockDevice {
  const trial = new Overlay(withBadSectorsBlank(device));
  if (family === 'fat') restoreFatSpares(trial);
  if (family === 'ntfs') restoreNtfsSpares(trial);
  const restored = new Overlay(device);
  for (const { offset, bytes } of trial.changes()) restored.write(bytes, offset);
  return restored;
}

/**
 * Opens the files of FAT, exFAT, NTFS or ext for reading. It never writes and needs no FUSE. Throws
 * 'files-unsupported', 'files-no-filesystem', 'filesystem-damaged', 'program-failed' and as `withJournalFinished` does.
 */
export async function openFiles(disk: BlockDevice, { signal }: Operation = {}): Promise<FileReader> {
  const device = await withJournalFinished(disk);
  const family = familyOf(recognizeFilesystem(device));
  try {
    return await openAsItIs(family, device, signal).catch((error: unknown) => {
      if (!errnoOf(error)) throw error;
      return openAsItIs(family, withSparesRestored(family, device), signal);
    });
  } catch (error) {
    throw errnoOf(error) ? new CofferError('filesystem-damaged', { reason: reasonOf(error) }) : error;
  }
}

/** Opens the files of a sound filesystem for changing, with no protection from a crash. Throws as `openFiles` does. */
export async function editFiles(device: BlockDevice, { signal }: Operation = {}): Promise<FileEditor> {
  const family = familyOf(probeFilesystem(device));
  if (family === 'fat') return new FatEditor(device);
  return ProgramFiles.open(`coffer-${family}`, device, { writable: true, signal });
}

const freeRangesOf = (device: BlockDevice): Range[] =>
  subtractRanges([{ start: 0, end: device.size }], usedRanges(device)!);

/**
 * Changes to the files of a sound filesystem, which take effect all at once or not at all. New data goes to free space,
 * and whatever would overwrite something in use waits in memory. Disposing of it without `commit` discards the changes.
 */
export class Transaction implements AsyncDisposable {
  private constructor(
    readonly files: FileEditor,
    /** The disk as it will be, once `files` is closed. */
    readonly outcome: Overlay,
    private readonly freeBefore: Range[],
  ) {}

  /** Throws as `openFiles` does. */
  static async begin(device: BlockDevice, operation: Operation = {}): Promise<Transaction> {
    familyOf(probeFilesystem(device));
    const free = freeRangesOf(device);
    const overlay = new Overlay(device, free);
    return new Transaction(await editFiles(overlay, operation), overlay, free);
  }

  /** Stores the changes, after `files` has been closed. Throws 'no-room-for-journal' or the device's error. */
  async commit(flush: Flush): Promise<void> {
    const { outcome } = this;
    const scratch = intersectRanges(this.freeBefore, freeRangesOf(outcome));
    const marker = await writeJournal(outcome, { scratch }, flush);
    if (!marker) return;
    await commitJournal(outcome.base, marker, flush);
    await finishJournal(outcome.base, marker, flush);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.files[Symbol.asyncDispose]();
    this.outcome[Symbol.dispose]();
  }
}
