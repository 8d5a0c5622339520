import { Elevation, KeyfileCache, type Notice, type Operation } from '../../../core';
import type { WindowOperation } from '../bridge/operation';
import { state } from '../state/state';
import { followHeaderRewrite } from './favorites';
import { withTokens } from './tokens';

let shared: Elevation | undefined;
let users = 0;

/** Work that overlaps shares one administrator prompt. The rights end with the last of it. */
export async function withSharedElevation<Result>(use: (elevation: Elevation) => Promise<Result>): Promise<Result> {
  const elevation = (shared ??= new Elevation('desktop'));
  users++;
  try {
    return await use(elevation);
  } finally {
    if (--users === 0) {
      shared = undefined;
      await elevation.close();
    }
  }
}

/** Gives core what it needs to work for a window. */
export async function operate<Result>(
  caller: WindowOperation,
  run: (operation: Operation) => Promise<Result>,
): Promise<Result> {
  const { signal, onProgress } = caller;
  // An alarm says that one, whoever has mounted the volume.
  const onNotice = (notice: Notice): void => void (notice.code === 'host-low' || caller.onNotice(notice));
  const readTokenKeyfile = (path: string): Promise<Uint8Array> => withTokens(caller, (session) => session.read(path));
  using keyfileCache = new KeyfileCache();
  const operation: Operation = {
    signal,
    onProgress,
    onNotice,
    readTokenKeyfile,
    keyfileCache,
    defaultKeyfiles: () => state.defaultKeyfiles,
    onHeaderRewritten: followHeaderRewrite,
    preserveTimestamps: state.preferences.hideWrites,
  };
  return await withSharedElevation((elevation) => run({ ...operation, elevation }));
}
