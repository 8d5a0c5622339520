import { app, dialog, type BrowserWindow } from 'electron';
import { homedir } from 'node:os';
import { isAbsolute } from 'node:path';
import { keepOutOfRecentFiles } from './recent-files';
import { respondsQuickly, quickRealpath } from './stalled-paths';

const PICKS = { file: ['openFile'], files: ['openFile', 'multiSelections'], folder: ['openDirectory'] } as const;

/** The user's Documents folder, or the home folder if that is missing or slow to respond. */
export async function documentsFolder(): Promise<string> {
  const documents = app.getPath('documents');
  return (await quickRealpath(documents)) ? documents : homedir();
}

interface ChooserRequest {
  kind: keyof typeof PICKS | 'new';
  title: string;
  /** The path at which the chooser opens. By default it opens in the Documents folder. */
  near?: string;
}

/**
 * Shows the desktop's file chooser and returns the chosen paths, or none if it is cancelled. It has no filter by
 * extension, since most people give their volumes inconspicuous names.
 */
export async function choosePaths(window: BrowserWindow, { kind, title, near }: ChooserRequest): Promise<string[]> {
  // Left to itself, a chooser opens in Downloads or where it was last, which may be a keyfile's folder.
  const startsNear = near && isAbsolute(near) && !near.startsWith('/dev/') && (await respondsQuickly(near));
  const options = { title, defaultPath: startsNear ? near : await documentsFolder() };
  const result = await (kind === 'new'
    ? dialog.showSaveDialog(window, options)
    : dialog.showOpenDialog(window, { ...options, properties: [...PICKS[kind]] }));
  if (result.canceled) return [];
  const paths = 'filePaths' in result ? result.filePaths : [result.filePath];
  keepOutOfRecentFiles(paths);
  return paths;
}
