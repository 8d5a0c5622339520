// Each opens in the Documents folder, or `near` a path, and never where it was last.
import { call } from './bridge';

const pickingOne =
  (kind: 'file' | 'folder' | 'new') =>
  async (title: string, near?: string): Promise<string | undefined> =>
    (await call('pick', { kind, title, near: near || undefined }))[0];

/** Lets the user choose several files. The list is empty if the picker is cancelled. */
export const pickFiles = (title: string): Promise<string[]> => call('pick', { kind: 'files', title });
export const pickFile = pickingOne('file');
export const pickFolder = pickingOne('folder');
/** Where to save. The file may exist: the caller asks before replacing it. */
export const pickNewFile = pickingOne('new');
