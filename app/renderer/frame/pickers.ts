// Each opens in the Documents folder, or `near` a path, and never where it was last.
import { call } from './bridge';

const pickingOne =
  (kind: 'file' | 'folder' | 'new') =>
  async (title: string, near?: string): Promise<string | undefined> =>
    (await call('pick', { kind, title, near: near || undefined }))[0];

/** Lets the user choose several files. The list is empty if the picker is cancelled. */
export const pickFiles = (title: string): Promise<string[]> => call('pick', { kind: 'files', title });
/** Lets the user choose one file. Resolves with undefined if the picker is cancelled. */
export const pickFile = pickingOne('file');
/** Lets the user choose a folder. Resolves with undefined if the picker is cancelled. */
export const pickFolder = pickingOne('folder');
/** Lets the user choose where to save a file. The file may exist, so the caller asks before replacing it. */
export const pickNewFile = pickingOne('new');
