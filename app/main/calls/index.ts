import { creationCalls } from './creation';
import { desktopCalls } from './desktop';
import { fileCalls } from './files';
import { frameCalls } from './frame';
import { headerCalls } from './headers';
import { recoveryCalls } from './recovery';
import { rewriteCalls } from './rewrite';
import { settingsCalls } from './settings';
import { systemCalls } from './system';
import { tokenCalls } from './tokens';
import { toolCalls } from './tools';
import { unlockingCalls } from './unlocking';
import { volumeFileCalls } from './volume-files';
import { volumeCalls } from './volumes';

/** Every call that a window may make to Electron's main process, by name. */
export const CALLS = {
  ...frameCalls,
  ...fileCalls,
  ...desktopCalls,
  ...settingsCalls,
  ...volumeCalls,
  ...creationCalls,
  ...rewriteCalls,
  ...headerCalls,
  ...volumeFileCalls,
  ...recoveryCalls,
  ...systemCalls,
  ...tokenCalls,
  ...toolCalls,
  ...unlockingCalls,
};

export type Calls = typeof CALLS;
