import type { HotKeyAction, Settings, SlotState, SystemStatus } from '../../core/pure';

/** The state that the main process keeps and copies to every window. It never holds a secret. */
export interface SharedState extends Settings {
  language: string;
  slots: SlotState[];
  system: SystemStatus;
  /** The free bytes on each mounted volume, by drive slot. */
  freeSpace: Record<number, number>;
  /** The free bytes that each favorite had when it was last mounted, by path. It is not stored, as it tells of the files. */
  lastFreeSpace: Record<string, number>;
  cachedPasswords: number;
  /** Whether a wizard is open. It may hold a password, so Wipe Cache is enabled even when the cache is empty. */
  wizardOpen: boolean;
  /** The actions whose shortcuts could not be registered, because the desktop or another program has them. */
  refusedHotKeys: HotKeyAction[];
}
