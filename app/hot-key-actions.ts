import type { HotKeyAction } from '../core/portable';
import type { ActionName } from './launch-request';

/** The name that `coffer --action` has for each hot key. */
export const ACTION_OF_HOT_KEY: Record<HotKeyAction, ActionName> = {
  autoMountDevices: 'auto-mount-devices',
  closeTokenSessions: 'close-token-sessions',
  dismountAll: 'dismount-all',
  dismountAllWipe: 'dismount-all-wipe',
  forceDismountAllWipe: 'force-dismount-all-wipe',
  forceDismountAllWipeExit: 'force-dismount-all-wipe-exit',
  mountFavorites: 'mount-favorites',
  toggleWindow: 'show-hide',
  wipeCache: 'wipe-cache',
};
