import type { HotKeyAction } from '../../core/pure';

/** The names of the actions that a hot key or `--action=<name>` can trigger. */
export const ACTION_NAMES = [
  'auto-mount-devices',
  'close-token-sessions',
  'dismount-all',
  'dismount-all-wipe',
  'force-dismount-all-wipe',
  'force-dismount-all-wipe-exit',
  'mount-favorites',
  'show-hide',
  'wipe-cache',
] as const;
export type ActionName = (typeof ACTION_NAMES)[number];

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
