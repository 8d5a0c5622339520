// An answer that reaches the wrong question, a word cut off a password by a space, or a password after a misspelt
// option must not come back in a message.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { showEscapedBytes } from '../../core';

const REDACTED = '***';
/** Shorter words are not hidden inside a message. They could match harmless text, where the gap would reveal them. */
const MIN_REDACTED_LENGTH = 8;
/** What people call a password or a PIN, misspellings included. */
const SECRET_NAME = '(?:pass?(?:phrase|w(?:or|ro|o|r)?d)|pass|pwd|pin)';
const ASSIGNED_SECRET = new RegExp(`((?:(?<![a-z])(?:token)?${SECRET_NAME}|^/p)[:=])\\S.*`, 'is');
const OPTION_FOR_SECRET = new RegExp(`^(?:[-/].*?${SECRET_NAME}(?!-)|/p)`, 'i');

const possibleSecrets = new Set<string>();

/** Whether the value of this option or switch is a password or a PIN. */
export const isSecretOption = (name: string): boolean => /(password|pin)$/.test(name);

/** Whether the name of a mount option is an attempt to give a password. */
export const mentionsSecret = (name: string): boolean => ASSIGNED_SECRET.test(`${name}=${REDACTED}`);

/** Whether a word has a folder or an extension. */
export const looksLikePath = (word: string): boolean => /\/|\.\w+$/.test(word);

/** Has `redact` and `redactQuoted` hide this text from now on, unless it names a file that exists. */
export function markAsPossibleSecret(text: string): void {
  if (text && !text.includes('://')) possibleSecrets.add(text).add(resolve(text));
}

/** Returns an unknown option for a message, with *** in place of any part that may be a password. */
export function redactOption(word: string, followsSecret: boolean): string {
  if (followsSecret) return REDACTED;
  const name = /^[-/][a-z-]*/i.exec(word)?.[0] ?? '';
  const shown = OPTION_FOR_SECRET.exec(name)?.[0] ?? name;
  return shown === word ? word : shown + REDACTED;
}

function redactValue(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  const shown = possibleSecrets.has(value) ? REDACTED : value.replace(ASSIGNED_SECRET, `$1${REDACTED}`);
  return showEscapedBytes(shown === value || existsSync(value) ? value : shown);
}

/**
 * Returns the values for a message, with *** in place of those that may be a password. A file that exists keeps its
 * name.
 */
export const redact = <Values extends object>(values: Values): Values =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, redactValue(value)])) as Values;

/** A message from Node or from another program, without the possible secrets that it quotes. */
export function redactQuoted(message: string): string {
  const quoted = [...possibleSecrets].filter((word) => word.length >= MIN_REDACTED_LENGTH && message.includes(word));
  return quoted.filter((word) => !existsSync(word)).reduce((rest, word) => rest.replaceAll(word, REDACTED), message);
}
