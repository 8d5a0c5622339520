import {
  configureCrypto,
  copySecret,
  debugLog,
  DEFAULT_PREFERENCES,
  Elevation,
  isSecurityKeyPath,
  KeyfileCache,
  Keyring,
  logFailure,
  readSecurityKeyfile,
  retireKeyList,
  settleKeyList,
  SettingsStore,
  TokenSession,
  updateFavorites,
  updateSystemFavorite,
  unescapeBytes,
} from '../../core';
import type { Credentials, ElevationMode, HeaderRewrite, Notice, Operation, Settings } from '../../core';
import { describeNotice, type Text } from '../text';
import { explain } from './error-text';
import { COFFER } from './dialects/coffer';
import type { Dialect, CompatibilityFlag } from './dialects/dialect';
import { redact, markAsPossibleSecret } from './redaction';
import { textOfAnswer } from './encoding';
import type { CommandName, Invocation, OptionName } from './options';
import { progressReporter } from './progress';
import { noteProgress } from './signals';
import { printMessage, isTerminal, readLine, showStatus, printDiagnostic } from './terminal';
import { UsageError } from './usage-error';
import type { Reader } from './values';

export interface SessionOptions {
  /** Suppresses messages, warnings and progress. */
  silent?: boolean;
  /** Follows VeraCrypt for Windows: drive letters start at C:, and the mount directory is not asked for. */
  windows?: boolean;
  dialect?: Dialect;
}

/**
 * The context of one running command: its options and settings, its prompts and messages, and the `operation` to pass
 * to core. Call `close` at the end.
 */
export class Session {
  readonly interactive: boolean;
  readonly dialect: Dialect;
  readonly operation: Operation & { elevation: Elevation };
  readonly store = new SettingsStore((notice) => this.notify(notice));
  /** These are the saved settings with --load-preferences, and the defaults otherwise. */
  readonly settings: Settings;
  /** For each password that was typed and can be typed again, what to do while it is probably wrong. */
  readonly retypings = new WeakMap<Uint8Array, (opens: Promise<boolean>) => Promise<void>>();
  private readonly secrets: Uint8Array[] = [];
  private readonly keyfileCache = new KeyfileCache();
  private readonly securityKeyfiles = new Map<string, Uint8Array>();
  private tokenSession?: TokenSession;

  constructor(
    readonly invocation: Invocation,
    readonly text: Text,
    signal: AbortSignal,
    readonly sessionOptions: SessionOptions = {},
  ) {
    this.dialect = sessionOptions.dialect ?? COFFER;
    this.interactive = !this.has('non-interactive');
    const defaults = { preferences: DEFAULT_PREFERENCES, favorites: [], history: [], defaultKeyfiles: [] };
    this.settings = this.has('load-preferences') ? this.store.load() : defaults;
    const { hardwareCrypto, noAdmin, preserveTimestamps, hideWrites } = this.settings.preferences;
    if (!hardwareCrypto) configureCrypto({ hardwareAes: false });
    let mode: ElevationMode = this.interactive && isTerminal() ? 'terminal' : 'script';
    if (this.has('no-admin') || noAdmin) mode = 'never';
    const showProgress = sessionOptions.silent ? undefined : progressReporter(text);
    this.operation = {
      signal,
      elevation: new Elevation(mode),
      onProgress(progress) {
        noteProgress(progress);
        showProgress?.(progress);
      },
      onNotice: (notice) => this.notify(notice),
      whileProbablyWrong: async (password, opens) => this.retypings.get(password)?.(opens),
      readTokenKeyfile: (path) => (isSecurityKeyPath(path) ? this.readSecurityKeyfile(path) : this.tokens.read(path)),
      askSecurityKeyPin: async (token) => copySecret(await this.secret('security-key-pin', 'pin', { token })),
      onCredentialsChanged: (path, credentials) => this.followCredentials(path, credentials),
      onVolumeCreated: (path) => this.keyring.abandon(path, this.operation),
      keyfileCache: this.keyfileCache,
      defaultKeyfiles: () => this.store.loadDefaultKeyfiles(),
      onHeaderRewritten: (rewrite) => this.updateFavorites(rewrite),
      preserveTimestamps: this.does('preserves-timestamps') ? preserveTimestamps : hideWrites,
      replacesAnyFile: this.does('replaces-files-unasked'),
    };
    for (const name of invocation.ignoredOptions ?? []) {
      this.warn(this.t('passedOver', { option: `--${name}`, command: `--${invocation.command ?? 'mount'}` }));
    }
  }

  /** The desktop's keyring, which may ask to be unlocked unless the command is to ask nothing. */
  get keyring(): Keyring {
    return new Keyring(this.store, { attended: this.interactive, signal: this.operation.signal });
  }

  /** The session with the security tokens, which is started on first use. */
  get tokens(): TokenSession {
    const library = this.value('token-lib') ?? this.store.load().preferences.tokenLibrary;
    this.tokenSession ??= new TokenSession(library, async ({ label }) =>
      copySecret(await this.secret('token-pin', 'pin', { token: label })),
    );
    return this.tokenSession;
  }

  /**
   * Translates a key, with possible secrets among `values` redacted. `values.context` picks a variant of the wording.
   */
  t(key: string, values: Record<string, unknown> = {}): string {
    const context = values.context as string | undefined;
    return this.text.t(key.includes(':') ? key : `cli:${key}`, { replace: redact(values), context });
  }

  /** Whether the command has this behaviour under the name that it was run by, coffer or veracrypt. */
  does(flag: CompatibilityFlag): boolean {
    return this.dialect.compatibilityFlags.includes(flag);
  }

  /** Whether the option is given. */
  has(name: OptionName): boolean {
    return this.value(name) !== undefined;
  }

  /** Returns the option's text, which is empty for a flag, or undefined if the option is not given. */
  value(name: OptionName | CommandName): string | undefined {
    return this.invocation.values[name];
  }

  /** Parses the option's value, if it is given. Throws the reader's UsageError. */
  read<Value>(name: OptionName | CommandName, reader: Reader<Value>): Value | undefined {
    const value = this.value(name);
    return value === undefined ? undefined : reader(value, `--${name}`);
  }

  /** Prints the message with this key, unless the command is silent. */
  say(key: string, values?: Record<string, unknown>): void {
    if (!this.sessionOptions.silent) printMessage(this.t(key, values));
  }

  /** Prints what went wrong, without the advice, ahead of another question. */
  sayProblem(error: unknown): void {
    if (!this.sessionOptions.silent) printMessage(explain(this.text, this.dialect, error).problem);
  }

  /** Whether success is reported. With --non-interactive that takes --verbose, or a dialect that reports every result. */
  get reportsSuccess(): boolean {
    return this.interactive || this.has('verbose') || this.does('reports-every-result');
  }

  /** Prints a message of success, if `reportsSuccess`. */
  report(key: string, values?: Record<string, unknown>): void {
    if (this.reportsSuccess) this.say(`done.${key}`, values);
  }

  /** Prints a warning on stderr, unless the command is silent. */
  warn(message: string): void {
    if (!this.sessionOptions.silent) printDiagnostic(`Warning: ${message}`);
  }

  /** Prints a question and returns the answer. Throws 'cancelled' if the input ends. */
  async ask(key: string, values?: Record<string, unknown>): Promise<string> {
    const answer = textOfAnswer(await readLine(this.t(`ask.${key}`, values), false));
    markAsPossibleSecret(answer);
    return answer;
  }

  /**
   * Asks a yes-or-no question. An empty answer, or --non-interactive, gives `fallback`. Throws 'cancelled' if the input
   * ends.
   */
  async confirm(key: string, values?: Record<string, unknown>, fallback = false): Promise<boolean> {
    const question = this.t(`ask.${fallback ? 'yesByDefault' : 'noByDefault'}`, {
      question: this.t(key.includes(':') ? key : `ask.${key}`, values),
    });
    while (this.interactive) {
      const answer = (await readLine(question, false)).toString().trim();
      if (/^(y|yes|n|no)?$/i.test(answer)) return answer ? /^y/i.test(answer) : fallback;
    }
    return fallback;
  }

  /**
   * Returns the operand at `index`, or asks the question `key` if it is missing. Throws a UsageError if there is none.
   */
  async operand(key: string, index = 0): Promise<string> {
    const given = this.invocation.operands[index] ?? (this.interactive ? await this.ask(key) : '');
    if (!given) throw new UsageError('operandMissing', { command: `--${this.invocation.command}` });
    return given;
  }

  /**
   * Returns a password or PIN as bytes, from the option `name` or else by asking the question `key`. `close` wipes
   * them. Throws a UsageError if it is missing and may not be asked for.
   */
  async secret(
    name: OptionName | undefined,
    key: string,
    values?: Record<string, unknown>,
    { visible = this.has('display-password') } = {},
  ): Promise<Uint8Array> {
    const given = name && this.value(name);
    const fromStdin = name === 'password' && this.has('stdin');
    if (given === undefined && !fromStdin && !this.interactive) {
      throw new UsageError('optionMissing', { option: `--${name}` });
    }
    const prompt = fromStdin ? '' : this.t(`ask.${key}`, values);
    if (given !== undefined) return this.keep(unescapeBytes(given));
    const mayBeAbsent = fromStdin && this.does('takes-no-input-for-empty-password');
    return this.keep(await readLine(prompt, !visible, { mayBeAbsent }));
  }

  /** Takes over a secret, which `close` wipes, and returns it. */
  keep(secret: Uint8Array): Uint8Array {
    this.secrets.push(secret);
    return secret;
  }

  /**
   * Asks for a password with the question `key`, which is withdrawn if `withdrawn` is aborted before the first key.
   * Returns undefined then. `close` wipes the answer. Throws 'cancelled' if the input ends.
   */
  async secretUnless(withdrawn: AbortSignal, key: string): Promise<Uint8Array | undefined> {
    try {
      const bytes = await readLine(this.t(key), true, { withdrawn });
      this.secrets.push(bytes);
      return bytes;
    } catch (error) {
      if (error !== withdrawn.reason) throw error;
      return undefined;
    }
  }

  /** Wipes the secrets, logs out of tokens, and gives up administrator rights. */
  close(): void {
    showStatus('');
    for (const secret of this.secrets) secret.fill(0);
    this.keyfileCache[Symbol.dispose]();
    this.tokenSession?.close();
    this.operation.elevation.close();
  }

  /** Prints a notice from core as a warning. */
  notify(notice: Notice): void {
    this.warn(describeNotice(this.text, { ...notice, details: redact(notice.details ?? {}) }));
  }

  /** Asks a security key only once for each volume, however often the password is mistyped. */
  private async readSecurityKeyfile(path: string): Promise<Uint8Array> {
    const keyfile = this.securityKeyfiles.get(path) ?? (await readSecurityKeyfile(path, this.operation));
    this.securityKeyfiles.set(path, keyfile);
    this.secrets.push(keyfile);
    return copySecret(keyfile);
  }

  /** Has the key list and the keyring follow new credentials. They are in force by now, so a failure only warns. */
  private async followCredentials(path: string, credentials: Credentials): Promise<void> {
    await retireKeyList(path, credentials, this.operation).catch(logFailure('setting a key list aside'));
    try {
      await this.keyring.update(path, credentials);
    } catch (error) {
      debugLog('updating the keyring', error);
      this.notify({ code: 'keyring-not-saved' });
    }
  }

  /** Updates the favorites of a volume whose header was rewritten. That has succeeded, so a failure here only warns. */
  private async updateFavorites(rewrite: HeaderRewrite): Promise<void> {
    try {
      await updateFavorites(this.store, rewrite);
      updateSystemFavorite(rewrite);
      await settleKeyList(rewrite.path, rewrite.previousVolumeId);
    } catch (error) {
      this.warn(this.t('favoriteNotUpdated', { problem: explain(this.text, this.dialect, error).problem }));
    }
  }
}
