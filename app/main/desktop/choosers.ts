import { app, dialog, type BrowserWindow } from 'electron';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute } from 'node:path';
import { keepOutOfRecentFiles } from './recent-files';

const PICKS = { file: ['openFile'], files: ['openFile', 'multiSelections'], folder: ['openDirectory'] } as const;

export function documentsFolder(): string {
  const documents = app.getPath('documents');
  return existsSync(documents) ? documents : homedir();
}

interface Choosing {
  kind: keyof typeof PICKS | 'new';
  title: string;
  /** Where it opens. */
  near?: string;
}

/** Empty if it is cancelled. There is no filter by extension: most people give their files a harmless-looking name. */
export async function choosePaths(window: BrowserWindow, { kind, title, near }: Choosing): Promise<string[]> {
  // Left to itself, a chooser opens in Downloads or where it was last, which may be a keyfile's folder.
  const defaultPath = near && isAbsolute(near) && !near.startsWith('/dev/') ? near : documentsFolder();
  const options = { title, defaultPath };
  const result = await (kind === 'new'
    ? dialog.showSaveDialog(window, options)
    : dialog.showOpenDialog(window, { ...options, properties: [...PICKS[kind]] }));
  if (result.canceled) return [];
  const paths = 'filePaths' in result ? result.filePaths : [result.filePath];
  keepOutOfRecentFiles(paths);
  return paths;
}
