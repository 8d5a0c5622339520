import type { CommandId } from './commands';

/** Groups of commands, drawn with a line between them. */
export type MenuLayout = CommandId[][];

export const MENU_BAR = {
  volumes: [['selectFile']],
} satisfies Record<string, MenuLayout>;
