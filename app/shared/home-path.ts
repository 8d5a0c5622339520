import { homedir } from 'node:os';

/** People type ~ as they would in a shell. */
export const expandHome = (path: string): string => path.replace(/^~(?=\/|$)/, () => homedir());
