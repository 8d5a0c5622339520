import {
  Elevation,
  isSecurityKeyPath,
  KeyfileCache,
  logFailure,
  retireKeyList,
  type Notice,
  type Operation,
} from '../../../core';
import type { WindowOperation } from '../bridge/operation';
import { state } from '../state/state';
import { followHeaderRewrite } from './favorites';
import { keyringFor, updateKeyring } from './keyring';
import { securityKeyfile } from './security-keys';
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
  using keyfileCache = new KeyfileCache();
  const operation: Operation = {
    signal,
    onProgress,
    onNotice,
    readTokenKeyfile: (path) =>
      isSecurityKeyPath(path) ? securityKeyfile(path, operation) : withTokens(caller, (session) => session.read(path)),
    askSecurityKeyPin: caller.askPin,
    async onCredentialsChanged(path, credentials) {
      await retireKeyList(path, credentials, operation).catch(logFailure('setting a key list aside'));
      await updateKeyring(path, credentials, operation);
    },
    onVolumeCreated: (path) => keyringFor({}).abandon(path, operation),
    keyfileCache,
    defaultKeyfiles: () => state.defaultKeyfiles,
    onHeaderRewritten: followHeaderRewrite,
    preserveTimestamps: state.preferences.hideWrites,
  };
  return await withSharedElevation((elevation) => run({ ...operation, elevation }));
}
