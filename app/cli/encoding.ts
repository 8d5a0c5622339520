// Node would take a name that is not UTF-8 for another one, and read or create that. So such names are refused.
import { isUtf8 } from 'node:buffer';
import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { isTokenPath, parseLetter, settingsFolder, escapeBytes, unescapeBytes, hasEscapedBytes } from '../../core';
import { isSecretOption } from './redaction';
import { OPTIONS, type Invocation, type OptionForm } from './options';
import { UsageError } from './usage-error';
import { splitList } from './values';

const FORMS: Record<string, OptionForm | undefined> = OPTIONS;

/**
 * Makes the error for a name that is not UTF-8. Release 0.2 replaced such bytes with U+FFFD, so if a file exists under
 * that altered name, the error points to it.
 */
function refusalOf(text: string, shown = text): UsageError {
  const altered = resolve(unescapeBytes(text).toString());
  return existsSync(altered)
    ? new UsageError('notUtf8Altered', { text: shown, altered })
    : new UsageError('notUtf8', { text: shown });
}

/** Throws a UsageError unless the text is UTF-8. */
export function requireUtf8(text: string): void {
  if (hasEscapedBytes(text)) throw refusalOf(text);
}

/** Throws a UsageError unless the path is UTF-8, and so is the working directory if the path starts from it. */
export function requireUtf8Path(path: string): void {
  requireUtf8(path);
  const isRelative = !isAbsolute(path) && !isTokenPath(path) && !/^ID:/i.test(path) && !parseLetter(path);
  if (!isRelative || !process.cwd().includes('\ufffd')) return;
  const folder = realpathSync.native('.', 'buffer');
  if (!isUtf8(folder)) throw refusalOf(path, escapeBytes(folder));
}

/** Mounting follows links by name, so where they lead has to be UTF-8 too. The path itself need not exist yet. */
function requireUtf8Target(path: string): void {
  const existing = [path, dirname(path)].find((each) => existsSync(each));
  const target = existing && realpathSync.native(existing, 'buffer');
  if (target && !isUtf8(target)) throw new UsageError('notUtf8', { text: escapeBytes(target) });
}

/** The answer to a question as text. Throws a UsageError unless it is UTF-8. */
export function textOfAnswer(bytes: Buffer): string {
  // It is not repeated, since it may be a password that reached the wrong question.
  if (!isUtf8(bytes)) throw refusalOf(escapeBytes(bytes), '***');
  return bytes.toString();
}

/**
 * Throws a UsageError if the environment names this folder in bytes that are not UTF-8. If the altered name exists, it
 * is either the real one or the one that release 0.2 has been using, and stays in use.
 */
function requireUtf8Folder(path = ''): void {
  const altered = /^.*\ufffd[^/]*/s.exec(path)?.[0];
  if (altered && !existsSync(altered)) throw new UsageError('notUtf8', { text: altered });
}

/** Throws a UsageError if the settings would be kept in another folder than the environment names. */
export const requireUtf8Settings = (): void => requireUtf8Folder(settingsFolder());

/** Throws a UsageError for anything in the command, other than a password, that Node would alter. */
export function checkEncoding({ command, values, operands }: Invocation): void {
  operands.forEach(requireUtf8Path);
  if (command === 'mount' || command === 'create') operands.forEach(requireUtf8Target);
  for (const [name, value] of Object.entries(values)) {
    if (!value || isSecretOption(name)) continue;
    if (name.endsWith('keyfiles')) splitList(value).forEach(requireUtf8Path);
    else if (['FILE', 'SOCKET'].includes(FORMS[name]?.value ?? '')) requireUtf8Path(value);
    else requireUtf8(value);
  }
  requireUtf8Folder(process.env.COFFER_RUNTIME_DIR);
  const usesSettings = ['load-preferences', 'save-preferences', 'import-settings'] as const;
  if (usesSettings.some((name) => values[name] !== undefined)) requireUtf8Settings();
}
