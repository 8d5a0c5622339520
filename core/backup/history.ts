// The dated folders in which a backup keeps what was deleted or replaced in its source.
import { removeTree } from '../files/by-path';
import type { Entry, FileEditor, FileReader } from '../files/entries';
import { HISTORY_FOLDER, KEPT_DAYS, KEPT_FOLDERS } from './limits';
import { childNamed, historyFolderOf } from './record';

const DAY_MILLISECONDS = 86_400_000;
const DATED_NAME = /^(\d{4}-\d\d-\d\d) \d\d\.\d\d\.\d\d( \(\d+\))?$/;

/** A folder's name for a moment in local time, such as "2030-01-31 17.05.09". */
function datedName(time: number): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace('T', ' ').replaceAll(':', '.');
}

/** Makes the dated folder for a run. */
export async function createDatedFolder(files: FileEditor, time: number): Promise<Entry> {
  const folder = await historyFolderOf(files);
  const taken = new Set((await files.list(folder)).entries.map(({ name }) => name));
  let name = datedName(time);
  for (let copy = 2; taken.has(name); copy++) name = `${datedName(time)} (${copy})`;
  return files.createFolder({ folder, name }, { modified: time });
}

/** The dated folders that have passed the limit. Anything else that the user has put beside them stays. */
export async function expiredFolders(files: FileReader, now: number): Promise<Entry[]> {
  const history = await childNamed(files, files.root, HISTORY_FOLDER);
  const entries = history ? (await files.list(history)).entries : [];
  const dated = entries.filter(({ name, kind }) => kind === 'folder' && DATED_NAME.test(name));
  const oldestKept = datedName(now - KEPT_DAYS * DAY_MILLISECONDS);
  const newestFirst = dated.sort((one, other) => (one.name < other.name ? 1 : -1));
  return newestFirst.slice(KEPT_FOLDERS).filter(({ name }) => name < oldestKept);
}

/** Removes the dated folders that have passed the limit. */
export async function removeExpired(files: FileEditor, now: number): Promise<void> {
  const history = await historyFolderOf(files);
  for (const folder of await expiredFolders(files, now)) await removeTree(files, folder, history);
}
