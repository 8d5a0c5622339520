// The command can be run as `coffer` or as `veracrypt`. A dialect holds all that differs between the two.
import type { CipherName, ErrorCode, FilesystemName, KdfName, MountOptions } from '../../../core';

export type CredentialPart = 'password' | 'pim' | 'keyfiles';

/** What a volume's existing credentials are asked for. It also picks the wording of the questions. */
export type PromptPurpose = 'open' | 'protection' | 'change' | 'backup' | 'backupHidden' | 'embedded' | 'external';

export interface RetryPolicy {
  /** When wrong credentials lead to a new try. 'typed' is when no option gave the password or keyfiles. */
  retries: 'never' | 'at-terminal' | 'typed' | 'always';
  /**
   * The parts that a new try asks for, whatever the options say. The others are kept. Without it, a new try starts
   * over.
   */
  again?: CredentialPart[];
  /** The credentials are asked for even if options give them. */
  ignoresOptions?: true;
  /** Keyfiles are asked for only once the password alone has failed. */
  keyfilesLast?: true;
}

/** Each names one way in which the command behaves like, or unlike, VeraCrypt's. */
export type CompatibilityFlag =
  | 'takes-windows-switches'
  | 'takes-spare-operands'
  | 'reports-every-result'
  /** A bare number typed for a size is in MiB, and a bad one is asked for again. */
  | 'types-sizes-in-mib'
  /** Without --no-size-check, --quick is for devices alone. */
  | 'fills-every-container'
  | 'replaces-files-unasked'
  | 'asks-for-typed-entropy'
  /** Each new password is confirmed as it is typed, and typed again after a mistake. */
  | 'insists-on-new-password'
  /** A change without --new-keyfiles removes the keyfiles, and an empty answer for the PIM means the default. */
  | 'resets-unnamed-credentials'
  | 'preserves-timestamps'
  | 'offers-force'
  | 'confirms-conversion'
  | 'confirms-token-deletion'
  | 'lists-token-keyfiles'
  | 'asks-again-for-empty-password'
  | 'asks-again-for-pim'
  | 'shows-whole-paths'
  | 'protects-auto-mounts'
  | 'keeps-protection'
  | 'checks-if-mounted-first'
  /** A backup checks each password at once and asks to go on; a restore begins with a menu. */
  | 'guides-header-backups'
  | 'mounts-nothing-on-empty-directory'
  /** A short password with a low PIM gets a warning, and is not refused. */
  | 'allows-any-pim'
  | 'changes-mounted-volumes'
  /** A volume whose host ends too early is mounted read-only, and is not refused. */
  | 'mounts-cut-volumes'
  | 'takes-no-input-for-empty-password'
  /** A new password that is given in the locale's own encoding is converted, so that VeraCrypt can open the volume. */
  | 'stores-passwords-in-utf8';

/** The prompts, menus, wording and defaults of the command under one of its names, coffer or veracrypt. */
export interface Dialect {
  /** Where questions and messages go. Errors and warnings always go to stderr. */
  stream: 'stdout' | 'stderr';
  version: string;
  compatibilityFlags: CompatibilityFlag[];
  retryPolicies: Record<PromptPurpose, RetryPolicy>;
  /** This and the next two give the entries of a menu, with their labels, in the order in which they are shown. */
  ciphers: Partial<Record<CipherName, string>>;
  kdfs: Partial<Record<KdfName, string>>;
  filesystems: Partial<Record<FilesystemName, string>>;
  /** The menu's default. It goes by the volume's size when absent. */
  defaultFilesystem?: FilesystemName;
  mountOptions: MountOptions;
  /** Messages that replace those of the command line's catalogue, in every language. */
  words: object;
  /** For some errors, a line that is printed before Coffer's own message, since scripts look for it. */
  phrases: Partial<Record<ErrorCode, string>>;
  /** The same for the key of a UsageError. */
  usagePhrases: Partial<Record<string, string>>;
}
