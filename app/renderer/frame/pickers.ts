import { call } from './bridge';

export const pickFiles = (title: string): Promise<string[]> => call('pickExisting', { kind: 'files', title });

export const pickFile = async (title: string, defaultPath?: string): Promise<string | undefined> =>
  (await call('pickExisting', { kind: 'file', title, defaultPath }))[0];

export const pickFolder = async (title: string, defaultPath?: string): Promise<string | undefined> =>
  (await call('pickExisting', { kind: 'folder', title, defaultPath }))[0];

/** Where to save. The file may exist: the caller asks before replacing it. */
export const pickNewFile = (title: string, defaultPath?: string): Promise<string | undefined> =>
  call('pickNew', { title, defaultPath });
