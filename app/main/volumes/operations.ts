import { Elevation, KeyfileCache, type Notice, type Operation } from '../../../core';
import type { WindowOperation } from '../bridge/operation';
import { state } from '../state/state';
import { followHeaderRewrite } from './favorites';
import { withTokens } from './tokens';

let shared: Elevation | undefined;
let users = 0;

/**
 * Calls `use` with an Elevation that overlapping calls share, so that they need one administrator prompt. It is closed
 * when the last of them ends.
 */
export async function withSharedElevation<Result>(use: (elevation: Elevation) => Promise<Result>): Promise<Result> {
  shared ??= new Elevation('desktop');
  const elevation = shared;
  users++;
  try {
    return await use(elevation);
  } finally {
    users--;
    if (users === 0) {
      shared = undefined;
      await elevation.close();
    }
  }
}

/**
 * Calls `run` with an Operation for core, made of the window's progress, notices and cancelling, the shared Elevation,
 * the tokens and the settings. Throws what `run` throws.
 */
export async function operate<Result>(
  caller: WindowOperation,
  run: (operation: Operation) => Promise<Result>,
): Promise<Result> {
  const { signal, onProgress } = caller;
  // background/alarms.ts reports 'host-low' for every volume, so it is not passed on here.
  const onNotice = (notice: Notice): void => {
    if (notice.code !== 'host-low') caller.onNotice(notice);
  };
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
