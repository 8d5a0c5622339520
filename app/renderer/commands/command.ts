import { t } from '../frame/text';
import type { MenuEntry } from '../parts/PopupMenu';

/** Something that a menu entry or a button does. Its label is `commands.<its name>` in the main window's catalogue. */
export interface Command {
  /** Whether the command can be used now. It is asked when a menu opens. Without it, the command always can. */
  enabled?(): boolean;
  /** Carries the command out. What it throws is shown to the user. */
  run(): unknown;
}

/** Makes the menu entry for a command. */
export const entryOf = (id: string, { enabled, run }: Command): MenuEntry => ({
  text: t(`main:commands.${id}`),
  disabled: enabled?.() === false,
  run,
});
