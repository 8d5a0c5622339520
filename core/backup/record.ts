// The record by which a backup knows its source. It lies inside the backup, where only the password shows it.
import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { CofferError } from '../base/errors';
import { debugLog } from '../base/debug-log';
import type { Entry, FileEditor, FileReader } from '../files/entries';
import { volumeKeyOf, type OpenedHeader } from '../volume/header-search';
import { HISTORY_FOLDER } from './limits';

const RECORD_FILE = 'backup.json';
const MAX_RECORD_BYTES = 65_536;
const VERSION = 1;

const SOURCE = z.object({
  /** From `keyFingerprint`. */
  keys: z.string(),
  /** The filesystem's serial number in hex, or '' if it has none that Coffer reads. */
  serial: z.string(),
  path: z.string(),
});

const RECORD = z.object({
  version: z.number(),
  source: SOURCE,
  /** The last run that copied everything began then, in milliseconds since 1970. */
  started: z.number(),
  /** Whether the backup's password is to follow the source's. A hidden volume that had its own keeps it. */
  sharesCredentials: z.boolean(),
});

export type SourceIdentity = z.infer<typeof SOURCE>;
export type BackupRecord = Omit<z.infer<typeof RECORD>, 'version'>;

/** Stands for a volume's keys without revealing them, and so stays the same through password changes and resizing. */
export function keyFingerprint(opened: OpenedHeader): string {
  return createHmac('sha256', volumeKeyOf(opened)).update('Coffer backup source').digest('hex');
}

/** Whether both are one volume. After a re-encryption, it is known by its filesystem and its place together. */
export function isSameSource(one: SourceIdentity, other: SourceIdentity): boolean {
  if (one.serial === '' || other.serial === '') return one.keys === other.keys;
  // A volume that has been formatted anew keeps its keys, but has none of the files that were backed up.
  return one.serial === other.serial && (one.keys === other.keys || one.path === other.path);
}

/** The entry with exactly this name in a folder. */
export async function childNamed(files: FileReader, folder: Entry, name: string): Promise<Entry | undefined> {
  return (await files.list(folder)).entries.find((entry) => entry.name === name);
}

function parseRecord(text: string): z.infer<typeof RECORD> | undefined {
  try {
    return RECORD.parse(JSON.parse(text));
  } catch (error) {
    debugLog('reading the record of a backup', error);
    return undefined;
  }
}

/** The backup's record, or undefined if these files are no backup. Throws 'newer-format' or the system's error. */
export async function readRecord(files: FileReader): Promise<BackupRecord | undefined> {
  const history = await childNamed(files, files.root, HISTORY_FOLDER);
  const file = history?.kind === 'folder' ? await childNamed(files, history, RECORD_FILE) : undefined;
  if (file?.kind !== 'file' || file.size > MAX_RECORD_BYTES) return undefined;
  const bytes = Buffer.alloc(file.size);
  const opened = files.open(file);
  try {
    await opened.read(bytes, 0);
  } finally {
    opened.close?.();
  }
  const record = parseRecord(bytes.toString());
  if (record && record.version > VERSION) throw new CofferError('newer-format');
  return record;
}

/** The history folder, which is made if it is not there. */
export async function historyFolderOf(files: FileEditor): Promise<Entry> {
  const place = { folder: files.root, name: HISTORY_FOLDER };
  return (await childNamed(files, files.root, HISTORY_FOLDER)) ?? files.createFolder(place, { modified: Date.now() });
}

/** Stores the record, in place of any that is there. */
export async function writeRecord(
  files: FileEditor,
  { source, started, sharesCredentials }: BackupRecord,
): Promise<void> {
  const folder = await historyFolderOf(files);
  const earlier = await childNamed(files, folder, RECORD_FILE);
  if (earlier) await files.remove(earlier, folder);
  const text = JSON.stringify({ version: VERSION, source, started, sharesCredentials }, null, 2);
  await files.createFile({ folder, name: RECORD_FILE }, { modified: Date.now() }).finish(Buffer.from(`${text}\n`));
}
