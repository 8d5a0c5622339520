import { existsSync } from 'node:fs';
import { PROMPT_FILE } from '../base/debug-log';

export { PROMPT_FILE };

/** Whether the running system was started as a hidden system. */
export const isHiddenSystem = (): boolean => existsSync(PROMPT_FILE);
