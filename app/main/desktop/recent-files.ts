// GTK's chooser and the desktop's portal add every chosen file to the list of recent files, and cannot be asked not to.
// So Coffer removes those entries again.
import { app } from 'electron';
import { mkdirSync, readFileSync, realpathSync, watch, type FSWatcher } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { debugLog, replaceFileAtomically } from '../../../core';
import { withoutBookmarks } from './bookmarks';

const NAME = 'recently-used.xbel';
/** How long the list is watched. An entry is written some time after the chooser closes, perhaps by another process. */
const WATCH_MS = 60_000;

function dataHome(): string {
  const named = process.env.XDG_DATA_HOME;
  return named && isAbsolute(named) ? named : join(homedir(), '.local/share');
}

let chosen: string[] = [];
let watcher: FSWatcher | undefined;
let timer: NodeJS.Timeout | undefined;

function removeEntries(): void {
  try {
    const file = realpathSync(join(dataHome(), NAME));
    const before = readFileSync(file, 'utf8');
    const after = withoutBookmarks(before, chosen);
    if (after === before) return;
    replaceFileAtomically(file, after, 0o600);
  } catch (error) {
    // There is no list, or none that this user's chooser could have written.
    debugLog('cleaning the list of recent files', error);
  }
}

function stopWatching(): void {
  removeEntries();
  app.off('quit', stopWatching);
  watcher?.close();
  watcher = undefined;
  chosen = [];
}

function startWatching(): void {
  try {
    mkdirSync(dataHome(), { recursive: true, mode: 0o700 });
    watcher = watch(dataHome(), (_event, name) => {
      if (name === NAME) removeEntries();
    }).on('error', stopWatching);
  } catch (error) {
    // stopWatching removes the entries in any case.
    debugLog('watching the list of recent files', error);
  }
}

/** Removes these paths and their folders from the desktop's list of recent files, now and for the next minute. */
export function keepOutOfRecentFiles(paths: string[]): void {
  if (chosen.length === 0) {
    startWatching();
    app.on('quit', stopWatching);
  }
  chosen.push(...paths);
  removeEntries();
  clearTimeout(timer);
  timer = setTimeout(stopWatching, WATCH_MS);
}
