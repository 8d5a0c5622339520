import { homedir } from 'node:os';

/** Replaces a leading ~ with the home folder, as a shell would. */
export const expandHome = (path: string): string => path.replace(/^~(?=\/|$)/, () => homedir());
