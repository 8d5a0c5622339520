import { attempt } from '../parts/messages';
import type { Command } from './command';
import { fileCommands } from './file-commands';
import { settingCommands } from './setting-commands';
import { systemCommands } from './system-commands';
import { toolCommands } from './tool-commands';
import { volumeCommands } from './volume-commands';

const TABLE = {
  ...volumeCommands,
  ...toolCommands,
  ...fileCommands,
  ...settingCommands,
  ...systemCommands,
};

export type CommandId = keyof typeof TABLE;
/** Every command of the main window, by name. */
export const COMMANDS: Record<CommandId, Command> = TABLE;

/** Runs a command, and shows its failure instead of throwing it. */
export const runCommand = (id: CommandId): Promise<unknown> => attempt(COMMANDS[id].run);
