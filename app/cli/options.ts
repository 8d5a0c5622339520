// Every command and option, for the parser, the help text, the manual page and shell completion.

/** Each command, with the operands that it takes as the help shows them, and their greatest number. */
export const COMMANDS = {
  mount: { operands: 'VOLUME [DIRECTORY]', maxOperands: 2 },
  create: { short: 'c', operands: 'VOLUME', maxOperands: 1 },
  dismount: { short: 'd', operands: '[VOLUME]', maxOperands: 1 },
  list: { short: 'l', operands: '[VOLUME]', maxOperands: 1 },
  'volume-properties': { operands: '[VOLUME]', maxOperands: 1 },
  'auto-mount': { value: 'WHAT' },
  change: { short: 'C', operands: 'VOLUME', maxOperands: 1 },
  'backup-headers': { operands: 'VOLUME', maxOperands: 1 },
  'restore-headers': { operands: 'VOLUME', maxOperands: 1 },
  'list-files': { operands: 'VOLUME [PATH…]', maxOperands: Infinity },
  extract: { operands: 'VOLUME FOLDER [PATH…]', maxOperands: Infinity },
  backup: { operands: 'VOLUME [DESTINATION]', maxOperands: 2 },
  'check-volume': { operands: 'VOLUME', maxOperands: 1 },
  'create-recovery-key': { operands: 'VOLUME', maxOperands: 1 },
  recover: { operands: 'VOLUME', maxOperands: 1 },
  'check-filesystem': { operands: 'VOLUME', maxOperands: 1 },
  'repair-filesystem': { operands: 'VOLUME', maxOperands: 1 },
  expand: { operands: 'VOLUME', maxOperands: 1 },
  shrink: { operands: 'VOLUME', maxOperands: 1 },
  compact: { operands: 'VOLUME', maxOperands: 1 },
  reencrypt: { operands: 'VOLUME', maxOperands: 1 },
  'encrypt-in-place': { operands: 'PARTITION', maxOperands: 1 },
  'decrypt-in-place': { operands: 'VOLUME', maxOperands: 1 },
  resume: { operands: 'VOLUME', maxOperands: 1 },
  'system-status': {},
  'encrypt-system': {},
  'decrypt-system': {},
  'create-hidden-system': {},
  'wipe-original-system': {},
  'change-system-password': {},
  'repair-system': {},
  'system-settings': {},
  'set-system-prompt': { value: 'TEXT' },
  'add-system-favorite': { operands: 'VOLUME', maxOperands: 1 },
  'remove-system-favorite': { operands: 'VOLUME', maxOperands: 1 },
  'create-rescue-disk': { operands: 'FILE', maxOperands: 1 },
  'verify-rescue-disk': { operands: 'FILE', maxOperands: 1 },
  'create-keyfile': { operands: 'FILE', maxOperands: 1 },
  'list-token-keyfiles': {},
  'import-token-keyfiles': {},
  'export-token-keyfile': { operands: '[FILE]', maxOperands: 1 },
  'delete-token-keyfiles': {},
  'add-security-key': { operands: 'VOLUME', maxOperands: 1 },
  'remove-security-key': { operands: 'VOLUME', maxOperands: 1 },
  'export-security-keyfile': { operands: 'VOLUME FILE', maxOperands: 2 },
  'remember-password': { operands: 'VOLUME', maxOperands: 1 },
  'forget-password': { operands: 'VOLUME', maxOperands: 1 },
  'save-preferences': {},
  'import-settings': { operands: '[FOLDER]', maxOperands: 1 },
  'traveler-disk': { operands: 'FOLDER [VOLUME]', maxOperands: 2 },
  action: { value: 'NAME' },
  benchmark: {},
  test: {},
  doctor: {},
  version: {},
  help: { short: 'h' },
} satisfies Record<string, CommandForm>;

export interface CommandForm {
  short?: string;
  value?: string;
  operands?: string;
  maxOperands?: number;
}

export type CommandName = keyof typeof COMMANDS;

export interface OptionForm {
  short?: string;
  /** What the help calls its value. A flag has none. */
  value?: string;
  /** The commands that it applies to; all when absent. */
  for?: CommandName[];
}

const MOUNTING: CommandName[] = ['mount', 'auto-mount'];
const MOUNT_DEFAULTS: CommandName[] = [...MOUNTING, 'save-preferences'];
const MAKING: CommandName[] = ['create', 'encrypt-in-place', 'encrypt-system', 'create-hidden-system'];
const READING: CommandName[] = ['list-files', 'extract', 'backup', 'check-volume'];
const OPENING: CommandName[] = [
  ...MOUNTING,
  ...READING,
  'create-recovery-key',
  'remember-password',
  'add-security-key',
  'remove-security-key',
  'export-security-keyfile',
  'change',
  'backup-headers',
  'restore-headers',
  'expand',
  'shrink',
  'compact',
  'reencrypt',
  'decrypt-in-place',
  'resume',
  'change-system-password',
];
const KEYED = [...OPENING, ...MAKING];
const TOKENS: CommandName[] = [
  'list-token-keyfiles',
  'import-token-keyfiles',
  'export-token-keyfile',
  'delete-token-keyfiles',
];
const WITH_HIDDEN: CommandName[] = ['backup-headers', 'reencrypt', 'resume'];
const MOUNTED: CommandName[] = ['dismount', 'list', 'volume-properties', 'check-filesystem', 'repair-filesystem'];

const credentialsFor = <Prefix extends string>(
  prefix: Prefix,
  commands: CommandName[],
): Record<`${Prefix}-${'password' | 'pim' | 'keyfiles' | 'hash'}`, OptionForm> =>
  ({
    [`${prefix}-password`]: { value: 'TEXT', for: commands },
    [`${prefix}-pim`]: { value: 'N', for: commands },
    [`${prefix}-keyfiles`]: { value: 'A,B', for: commands },
    [`${prefix}-hash`]: { value: 'NAME', for: commands },
  }) as never;

export const OPTIONS = {
  text: { short: 't' },
  'non-interactive': {},
  force: { short: 'f' },
  verbose: { short: 'v' },
  'load-preferences': {},
  'background-task': { for: MOUNTING },
  password: { short: 'p', value: 'TEXT', for: KEYED },
  stdin: { for: KEYED },
  pim: { value: 'N', for: [...KEYED, 'add-system-favorite'] },
  keyfiles: {
    short: 'k',
    value: 'A,B',
    for: [...KEYED, ...TOKENS.slice(1), 'save-preferences', 'add-system-favorite'],
  },
  hash: { value: 'NAME', for: [...KEYED, 'save-preferences', 'add-system-favorite'] },
  truecrypt: { short: 'tc', for: [...OPENING, 'save-preferences'] },
  'legacy-password-maxlength': { for: [...KEYED, 'save-preferences'] },
  'display-password': { for: [...KEYED, ...TOKENS, 'recover'] },
  'token-lib': { value: 'FILE', for: [...KEYED, ...TOKENS, 'save-preferences', 'recover'] },
  'token-pin': { value: 'PIN', for: [...KEYED, ...TOKENS, 'recover'] },
  'security-key-pin': { value: 'PIN', for: OPENING },
  'no-security-key': { for: OPENING },
  'key-name': { value: 'TEXT', for: ['add-security-key', 'remove-security-key'] },
  'key-list': { value: 'beside|settings', for: ['add-security-key'] },
  'export-keyfile': { value: 'FILE', for: ['add-security-key', 'remove-security-key'] },
  'no-keyring': { for: MOUNTING },
  slot: { value: 'N', for: [...MOUNTING, ...MOUNTED, 'import-token-keyfiles', 'traveler-disk', 'add-system-favorite'] },
  'mount-options': { short: 'm', value: 'A,B', for: [...MOUNT_DEFAULTS, 'traveler-disk', 'add-system-favorite'] },
  'fs-options': { value: 'A,B', for: MOUNT_DEFAULTS },
  filesystem: { value: 'NAME', for: [...MOUNTING, 'create'] },
  'no-admin': { for: [...MOUNT_DEFAULTS, 'create', 'expand', 'shrink', 'compact', 'encrypt-in-place', 'dismount'] },
  partition: { value: 'N', for: ['mount', ...READING] },
  backend: { value: 'loop|nbd|dm', for: MOUNT_DEFAULTS },
  'serve-nbd': { value: 'SOCKET', for: ['mount'] },
  explore: { for: [...MOUNT_DEFAULTS, 'traveler-disk'] },
  'allow-insecure-mount': { for: MOUNTING },
  'protect-hidden': { value: 'yes|no', for: MOUNTING },
  ...credentialsFor('protection', MOUNTING),
  size: { value: 'SIZE', for: ['create', 'expand', 'shrink', 'create-keyfile'] },
  'volume-type': { value: 'normal|hidden', for: ['create'] },
  encryption: { value: 'NAME', for: [...MAKING, 'reencrypt'] },
  quick: { for: ['create', 'expand'] },
  dynamic: { for: ['create', 'expand'] },
  label: { value: 'TEXT', for: ['create'] },
  from: { value: 'FOLDER', for: ['create'] },
  'no-size-check': { for: ['create'] },
  'random-source': {
    value: 'FILE',
    for: [
      ...MAKING,
      'change',
      'backup-headers',
      'restore-headers',
      'expand',
      'shrink',
      'reencrypt',
      'create-keyfile',
      'recover',
    ],
  },
  ...credentialsFor('outer', ['create', 'create-hidden-system']),
  ...credentialsFor('new', ['change', 'recover', 'reencrypt', 'change-system-password']),
  ...credentialsFor('hidden', WITH_HIDDEN),
  'hidden-password': { value: 'TEXT', for: [...WITH_HIDDEN, 'create-hidden-system'] },
  'hidden-pim': { value: 'N', for: [...WITH_HIDDEN, 'create-hidden-system'] },
  'wipe-passes': { value: 'N', for: ['change', 'encrypt-in-place', 'encrypt-system', 'create-hidden-system'] },
  'backup-file': { value: 'FILE', for: ['backup-headers', 'restore-headers'] },
  'outside-links': { for: ['extract'] },
  'compare-contents': { for: ['backup'] },
  ...credentialsFor('destination', ['backup']),
  'recovery-key-file': {
    value: 'FILE',
    for: ['create-recovery-key', 'recover', 'backup', 'add-security-key', 'remove-security-key'],
  },
  'recovery-sheet': { value: 'FILE', for: ['create-recovery-key'] },
  'keep-filesystem': { for: ['expand'] },
  direction: { value: 'encrypt|decrypt', for: ['resume'] },
  'dry-run': { for: ['encrypt-system', 'create-hidden-system'] },
  decoy: { value: 'fresh|original', for: ['create-hidden-system'] },
  'keep-outer': { for: ['create-hidden-system'] },
  'discard-changes': { for: ['wipe-original-system'] },
  'prompt-text': { value: 'TEXT', for: ['encrypt-system', 'system-settings'] },
  'leave-plain': { value: 'A,B', for: ['encrypt-system'] },
  'silent-prompt': { value: 'yes|no', for: ['system-settings'] },
  'stored-pim': { value: 'N|none', for: ['system-settings'] },
  'allow-trim': { value: 'yes|no', for: ['system-settings'] },
  'admin-only': { for: ['add-system-favorite'] },
  json: {
    for: [
      'list',
      'volume-properties',
      'benchmark',
      'system-status',
      'create',
      ...READING,
      'create-recovery-key',
      'recover',
    ],
  },
  threads: { value: 'N', for: ['benchmark'] },
} satisfies Record<string, OptionForm>;

export type OptionName = keyof typeof OPTIONS;

export interface Invocation {
  /** The command to run. It is absent if the arguments only ask for the window. */
  command?: CommandName;
  /** The value of each given option, which is '' for a flag. A command that takes a value has it here too. */
  values: Partial<Record<OptionName | CommandName, string>>;
  operands: string[];
  /** Options that were given, but mean nothing to this command. */
  ignoredOptions?: OptionName[];
  /** Operands that may be the rest of a password with a space in it. */
  possibleSecrets?: string[];
}
