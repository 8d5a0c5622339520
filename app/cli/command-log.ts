import { debugLog } from '../../core';
import type { CommandName } from './options';

/**
 * Runs `work`, and writes the command's start and outcome to the debug log. Throws what `work` throws.
 * A command whose name would show that there is a hidden system is not logged.
 */
export async function withCommandLog(command: CommandName, work: () => Promise<void>): Promise<void> {
  if (command === 'create-hidden-system' || command === 'wipe-original-system') {
    await work();
    return;
  }
  debugLog(`--${command} started`);
  try {
    await work();
  } catch (error) {
    debugLog(`--${command} failed`, error);
    throw error;
  }
  debugLog(`--${command} succeeded`);
}
