import type { HotKeyAction, Settings, SlotState, SystemStatus } from '../../core/pure';

/** What every window mirrors. It never holds a secret. */
export interface SharedState extends Settings {
  language: string;
  slots: SlotState[];
  system: SystemStatus;
  /** In bytes, by slot. */
  freeSpace: Record<number, number>;
  cachedPasswords: number;
  /** A wizard may hold a password, which Wipe Cache drops too. */
  wizardOpen: boolean;
  /** The desktop, or another program, did not let Coffer have these. */
  refusedHotKeys: HotKeyAction[];
}
