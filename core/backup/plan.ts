// Finding what differs between a volume and its backup. It reads one folder at a time, and keeps only the differences.
import { logFailure } from '../base/debug-log';
import { CofferError, errnoOf } from '../base/errors';
import type { CopiedItem } from '../files/copy';
import { childPath, type Entry, type FileReader } from '../files/entries';
import { fitting, nameKey, type WritableFilesystem } from '../files/fit';
import { forEachTogether, type Pace } from '../files/pacing';
import { bufferFor, forEachPiece, isReadFailure, SMALL_FILE_BYTES } from '../files/pieces';
import type { Item, Scanner } from '../files/scan';
import { HISTORY_FOLDER } from './limits';
import { readRecord } from './record';

/** FAT keeps times in steps of two seconds, so a file that was changed that close to a run may look unchanged. */
const TIME_STEP_MILLISECONDS = 2000;

/** What has to change in one folder of the backup. */
export interface FolderPlan {
  source: Entry;
  /** The names that move to the history, because the source has deleted or replaced them. */
  retire: string[];
  add: CopiedItem[];
  /** Those whose contents are the same, and whose time, mode or owner is not. */
  retouch: Item[];
  folders: FolderPlan[];
}

export interface Comparison {
  scanner: Scanner;
  pace: Pace;
  filesystem: WritableFilesystem;
  /** The backup's files. Absent before the first run. */
  backup?: FileReader;
  /** Files that were touched since then are compared byte by byte, even if their size and time are the same. */
  touchedSince: number;
}

type Difference = 'none' | 'attributes' | 'contents';

function hasSameAttributes(item: Entry, stored: Entry): boolean {
  const sameTime = Math.abs(item.modified - stored.modified) < 1;
  if (stored.mode === undefined || item.mode === undefined) return sameTime;
  return sameTime && item.mode === stored.mode && item.owner === stored.owner && item.group === stored.group;
}

/** Works out the plan for a backup. Throws 'backup-damaged', or the reason for a cancellation. */
export class Planner {
  /** Whether any file had to be compared byte by byte. */
  hasCompared = false;

  /** How many of the folders that lead to the present one may have been renamed since the last run. */
  private movedFolders = 0;

  constructor(private readonly comparison: Comparison) {}

  /** The plan for a folder of the source and the backup's folder at the same path. */
  async plan(source: Entry, stored: Entry | undefined, path: string): Promise<FolderPlan> {
    const plan: FolderPlan = { source, retire: [], add: [], retouch: [], folders: [] };
    const { items, isWhole } = await this.listSource(source, path);
    const left = new Map((stored ? await this.listBackup(stored, path) : []).map((entry) => [entry.name, entry]));
    const pairs = items.map((item) => ({ item, stored: left.get(item.name) }));
    for (const { name } of items) left.delete(name);

    const doubtful = pairs.filter((pair) => !pair.stored || !this.isPlainlyUnchanged(pair.item, pair.stored));
    const planPair = (pair: (typeof pairs)[number]): Promise<void> => this.planItem(plan, pair.item, pair.stored, path);
    const isSmall = ({ item }: { item: Item }): boolean => item.kind === 'file' && item.size <= SMALL_FILE_BYTES;
    await forEachTogether(doubtful.filter(isSmall), planPair);
    for (const pair of doubtful) if (!isSmall(pair)) await planPair(pair);

    // What cannot be seen in a damaged folder has not been deleted, and its copy may now be the only one.
    const { filesystem } = this.comparison;
    const needed = new Set(isWhole ? [] : plan.add.map(({ name }) => nameKey(filesystem, name)));
    for (const name of left.keys()) {
      const belongsToExt = path === '' && name === 'lost+found';
      if (!belongsToExt && (isWhole || needed.has(nameKey(filesystem, name)))) plan.retire.push(name);
    }
    return plan;
  }

  private async listSource(folder: Entry, path: string): Promise<{ items: Item[]; isWhole: boolean }> {
    const { scanner, filesystem } = this.comparison;
    const { items, isWhole } = await scanner.list(folder, path);
    const reserved = items.filter(
      ({ name }) => path === '' && nameKey(filesystem, name) === nameKey(filesystem, HISTORY_FOLDER),
    );
    for (const { name } of reserved) {
      const wasBackup =
        name === HISTORY_FOLDER && (await readRecord(scanner.files).catch(logFailure('reading an old history')));
      scanner.problems.push({ path: name, kind: wasBackup ? 'own-history' : 'name-reserved' });
    }
    const allowed = items.filter((item) => !reserved.includes(item));
    return { items: fitting(filesystem, allowed, path, scanner.problems), isWhole };
  }

  private async listBackup(folder: Entry, path: string): Promise<Entry[]> {
    try {
      const { entries, incomplete } = await this.comparison.backup!.list(folder);
      if (!incomplete && entries.every(({ kind }) => kind !== 'unreadable')) {
        return path === '' ? entries.filter(({ name }) => name !== HISTORY_FOLDER) : entries;
      }
    } catch (error) {
      if (!errnoOf(error)) throw error;
    }
    throw new CofferError('backup-damaged');
  }

  private wasTouched({ modified, changed = modified }: Entry): boolean {
    return Math.max(modified, changed) >= this.comparison.touchedSince - TIME_STEP_MILLISECONDS;
  }

  private isPlainlyUnchanged(item: Item, stored: Entry): boolean {
    const areLikeFiles = item.kind === 'file' && stored.kind === 'file' && item.size === stored.size;
    return areLikeFiles && hasSameAttributes(item, stored) && !this.wasTouched(item) && this.movedFolders === 0;
  }

  /** A renaming changes only the folder's own status time. Its files may then lie where others of their size lay. */
  private mayHaveMoved(folder: Entry): boolean {
    return this.wasTouched(folder) && (folder.changed ?? 0) > folder.modified + TIME_STEP_MILLISECONDS;
  }

  private async planItem(plan: FolderPlan, item: Item, stored: Entry | undefined, folderPath: string): Promise<void> {
    const path = childPath(folderPath, item.name);
    if (item.kind === 'folder' && stored?.kind === 'folder') {
      const moves = this.mayHaveMoved(item) ? 1 : 0;
      this.movedFolders += moves;
      const below = await this.plan(item, stored, path);
      this.movedFolders -= moves;
      if (!isEmpty(below)) plan.folders.push(below);
      else if (!hasSameAttributes(item, stored)) plan.retouch.push(item);
      return;
    }
    const difference = stored ? await this.differenceOf(item, stored) : 'contents';
    if (difference === 'attributes') plan.retouch.push(item);
    if (difference !== 'contents') return;
    if (stored) plan.retire.push(item.name);
    if (item.kind === 'folder') item.children = (await this.plan(item, undefined, path)).add;
    plan.add.push(item);
  }

  private async differenceOf(item: Item, stored: Entry): Promise<Difference> {
    if (item.kind !== stored.kind || (item.kind === 'file' && item.size !== stored.size)) return 'contents';
    try {
      if (item.kind === 'link') {
        return (await this.comparison.backup!.readLink(stored)) === item.target ? 'none' : 'contents';
      }
      if (!(await this.hasSameContents(item, stored))) return 'contents';
    } catch (error) {
      // If it is the source that cannot be read, copying will say so and keep the stored file.
      if (isReadFailure(error)) return 'contents';
      throw error;
    }
    return hasSameAttributes(item, stored) ? 'none' : 'attributes';
  }

  private async hasSameContents(item: Item, stored: Entry): Promise<boolean> {
    const { scanner, backup, pace } = this.comparison;
    this.hasCompared = true;
    const copy = backup!.open(stored);
    const original = scanner.files.open(item);
    const copied = bufferFor(stored.size);
    let offset = 0;
    let isSame = original.size === stored.size;
    // Reading nothing ends the file, and so the comparison.
    const read: typeof original.read = (into, at) => (isSame ? original.read(into, at) : 0);
    try {
      await forEachPiece({ size: stored.size, read }, bufferFor(stored.size), async (piece) => {
        const part = copied.subarray(0, piece.length);
        await copy.read(part, offset);
        isSame &&= part.equals(piece);
        offset += piece.length;
        await pace.advance();
      });
    } finally {
      original.close?.();
    }
    return isSame && offset === stored.size;
  }
}

/** Whether a plan changes nothing. */
export const isEmpty = ({ retire, add, retouch, folders }: FolderPlan): boolean =>
  retire.length + add.length + retouch.length + folders.length === 0;

/** A plan and all the plans under it. */
export const allFolders = (plan: FolderPlan): FolderPlan[] => [plan, ...plan.folders.flatMap(allFolders)];
