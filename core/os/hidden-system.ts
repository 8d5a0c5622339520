import { existsSync } from 'node:fs';

/** The boot stage of a hidden system writes it, and no other does. */
export const PROMPT_FILE = '/run/coffer-system/prompt.json';

export const isHiddenSystem = (): boolean => existsSync(PROMPT_FILE);
