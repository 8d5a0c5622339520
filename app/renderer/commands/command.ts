import { t } from '../frame/text';
import type { MenuEntry } from '../parts/PopupMenu';

/** Its words are under its own name in the main window's catalogue. */
export interface Command {
  /** Always enabled when absent. Read when a menu opens. */
  enabled?(): boolean;
  /** A failure is shown to the user. */
  run(): unknown;
}

/** Makes the menu entry for a command. */
export const entryOf = (id: string, { enabled, run }: Command): MenuEntry => ({
  text: t(`main:commands.${id}`),
  disabled: enabled?.() === false,
  run,
});
