import { CIPHER_NAMES, CREATABLE_KDFS, FILESYSTEMS, KDFS } from '../../../core';
import manifest from '../../../package.json';
import type { RetryPolicy, Dialect } from './dialect';

const ONCE: RetryPolicy = { retries: 'never' };
const AT_TERMINAL: RetryPolicy = { retries: 'at-terminal' };

/** How the command prompts and behaves when it is run as `coffer`. */
export const COFFER: Dialect = {
  stream: 'stderr',
  version: `Coffer ${manifest.version}`,
  compatibilityFlags: [
    'takes-windows-switches',
    'confirms-conversion',
    'confirms-token-deletion',
    'protects-auto-mounts',
  ],
  retryPolicies: {
    open: AT_TERMINAL,
    protection: ONCE,
    change: AT_TERMINAL,
    backup: ONCE,
    backupHidden: ONCE,
    embedded: AT_TERMINAL,
    external: AT_TERMINAL,
  },
  ciphers: Object.fromEntries(CIPHER_NAMES.map((name) => [name, name])),
  kdfs: Object.fromEntries(CREATABLE_KDFS.map((name) => [name, KDFS[name].shortLabel])),
  filesystems: FILESYSTEMS,
  mountOptions: {},
  words: {},
  phrases: {},
  usagePhrases: {},
};
