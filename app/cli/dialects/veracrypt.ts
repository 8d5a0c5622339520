// What scripts written for VeraCrypt 1.26.20 rely on.
import { cipherLabel, findProgram, type CipherName } from '../../../core';
import type { RetryPolicy, Dialect } from './dialect';

// prettier-ignore
const CIPHER_MENU: CipherName[] = [
  'AES', 'Serpent', 'Twofish', 'Camellia', 'Kuznyechik', 'AES-Twofish', 'AES-Twofish-Serpent', 'Camellia-Kuznyechik',
  'Camellia-Serpent', 'Kuznyechik-AES', 'Kuznyechik-Serpent-Camellia', 'Kuznyechik-Twofish', 'Serpent-AES',
  'Serpent-Twofish-AES', 'Twofish-Serpent',
];

const FILESYSTEM_MENU = {
  none: 'None',
  fat: 'FAT',
  ext2: 'Linux Ext2',
  ext3: 'Linux Ext3',
  ext4: 'Linux Ext4',
  ntfs: 'NTFS',
};

const MOUNTING: RetryPolicy = { retries: 'always', again: ['password', 'pim'] };
const HEADERS: RetryPolicy = { retries: 'always', again: ['password', 'pim', 'keyfiles'], ignoresOptions: true };

/** A key with a suffix, such as `pim_change`, is the wording for a prompt with that purpose. */
const WORDS = {
  ask: {
    file: 'Enter filename:',
    size: 'Enter volume size (sizeK/size[M]/sizeG.sizeT/max):',
    size_hidden: 'Enter hidden volume size (sizeK/size[M]/sizeG/sizeT):',
    password_change: 'Enter password:',
    password_backup: 'Enter password for the normal/outer volume:',
    password_embedded: 'Enter password:',
    password_external: 'Enter password:',
    password_devices: 'Enter password:',
    'protection-password': 'Enter password for hidden volume:',
    'new-password_create': 'Enter password:',
    pim: 'Enter PIM:',
    pim_open: 'Enter PIM for {{path}}:',
    pim_protection: 'Enter PIM for hidden volume:',
    pim_change: 'Enter current PIM:',
    pim_new: 'Enter new PIM:',
    pim_backup: 'Enter PIM for the normal/outer volume:',
    pim_backupHidden: 'Enter PIM for the hidden volume:',
    pim_embedded: 'Enter new PIM:',
    keyfile_create: 'Enter keyfile path [none]:',
    nextKeyfile_create: 'Enter keyfile path [finish]:',
    keyfile_new: 'Enter new keyfile [none]:',
    nextKeyfile_new: 'Enter new keyfile [finish]:',
    keyfile_protection: 'Enter keyfile for hidden volume [none]:',
    nextKeyfile_protection: 'Enter keyfile for hidden volume [finish]:',
    keyfile_export: 'Enter token keyfile path:',
    hasHidden: 'Does the volume contain a hidden volume?',
    keepKeyfiles: 'Keep current keyfiles?',
    entropy: 'Please type at least {{needed}} randomly chosen characters and then press Enter:',
    entropyLeft: 'Characters remaining: {{needed}}',
    source: 'Select:',
    backUp: 'Save the headers to a file?',
    restore: 'Replace the header with that of a backup file?',
    force: 'Use force?',
  },
  choices: {
    encryption: 'Encryption Algorithm:',
    hash: 'Hash algorithm:',
    source: 'Restore the header from:',
    embedded: 'The backup embedded in the volume',
    external: 'An external backup file',
  },
  usage: { passwordsDiffer: 'Passwords do not match.' },
  mountedAlready: 'The volume {{path}} is already mounted.',
  done: {
    mounted: 'Volume {{path}} has been mounted.',
    dismounted: 'Volume {{path}} has been unmounted.',
    created_volume: 'The VeraCrypt volume has been successfully created.',
    changed: 'Password, PIM and/or keyfile(s) successfully changed.',
    backedUp: 'Volume header backup has been successfully created.',
    restored: 'The volume header has been successfully restored.',
  },
};

const INCORRECT = 'Operation failed due to one or more of the following:\n - Incorrect password.';
const BUSY = 'target is busy.';
const HOST_IN_USE = 'The host file/device is already in use.';
const MISSING = 'A required argument is missing.';
const WRONG_SIZE = 'Incorrect volume size';
const NO_RIGHTS = 'Failed to obtain administrator privileges.';

/** How the command prompts and behaves when it is run as `veracrypt`, so that scripts written for VeraCrypt work. */
export const VERACRYPT: Dialect = {
  stream: 'stdout',
  version: 'VeraCrypt 1.26.20',
  compatibilityFlags: [
    'takes-spare-operands',
    'reports-every-result',
    'types-sizes-in-mib',
    'fills-every-container',
    'replaces-files-unasked',
    'asks-for-typed-entropy',
    'insists-on-new-password',
    'resets-unnamed-credentials',
    'preserves-timestamps',
    'offers-force',
    'lists-token-keyfiles',
    'asks-again-for-empty-password',
    'asks-again-for-pim',
    'shows-whole-paths',
    'keeps-protection',
    'checks-if-mounted-first',
    'guides-header-backups',
    'mounts-nothing-on-empty-directory',
    'allows-any-pim',
    'changes-mounted-volumes',
    'mounts-cut-volumes',
    'takes-no-input-for-empty-password',
    'stores-passwords-in-utf8',
  ],
  retryPolicies: {
    open: MOUNTING,
    protection: MOUNTING,
    change: { retries: 'typed', again: ['password', 'keyfiles'], keyfilesLast: true },
    backup: HEADERS,
    backupHidden: HEADERS,
    embedded: HEADERS,
    external: HEADERS,
  },
  ciphers: Object.fromEntries(CIPHER_MENU.map((name) => [name, cipherLabel(name)])),
  kdfs: { sha512: 'SHA-512', sha256: 'SHA-256', blake2s: 'BLAKE2s-256', whirlpool: 'Whirlpool', streebog: 'Streebog' },
  get filesystems() {
    // VeraCrypt offers exFAT only where its mkfs is installed, and Btrfs then takes its number.
    const lastTwo = findProgram('mkfs.exfat') ? { exfat: 'exFAT', btrfs: 'Btrfs' } : { btrfs: 'Btrfs', exfat: 'exFAT' };
    return { ...FILESYSTEM_MENU, ...lastTwo };
  },
  defaultFilesystem: 'fat',
  mountOptions: { asVeraCrypt: true },
  words: WORDS,
  phrases: {
    'no-header-matched': INCORRECT,
    'protection-no-match':
      'Incorrect keyfile(s) and/or password to the protected hidden volume or the hidden volume does not exist.',
    'password-empty': 'No password or keyfile specified.',
    'already-mounted': 'The volume you are trying to mount is already mounted.',
    'not-mounted': 'No such volume is mounted.',
    'slot-in-use': 'Volume slot unavailable.',
    'directory-in-use': 'Mount point is already in use.',
    'volume-busy': BUSY,
    'volume-busy-unknown': BUSY,
    'elevation-refused': NO_RIGHTS,
    'elevation-unavailable': NO_RIGHTS,
    'host-in-use': HOST_IN_USE,
    'host-open': HOST_IN_USE,
    'size-too-small': WRONG_SIZE,
    'size-too-large': WRONG_SIZE,
    // For these it prints the system's words, and the path on a line of its own.
    'not-found': 'No such file or directory:\n{{path}}',
    'access-denied': 'Permission denied:\n{{path}}',
    'is-directory': 'Is a directory:\n{{path}}',
    'write-protected': 'Read-only file system:\n{{path}}',
    'host-full': 'No space left on device:\n{{path}}',
  },
  usagePhrases: {
    nothingMounted: 'No volumes mounted.',
    operandMissing: MISSING,
    optionMissing: MISSING,
    twoCommands: 'Only a single command can be specified at a time.',
    deviceSize: 'Volume size cannot be changed for device-hosted volumes.',
  },
};
