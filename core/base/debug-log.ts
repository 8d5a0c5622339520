// A log for finding out why something failed. It is off unless COFFER_DEBUG_LOG names a file.
//
// It must never hold a secret, a keyfile's path or a sign of a hidden volume. So an event is a fixed text from the
// source, and of an error only its code is kept: never its message or details, which may quote a path or a size.
import { appendFileSync, existsSync } from 'node:fs';
import { CofferError, errnoOf } from './errors';

/**
 * The file that marks the running system as a hidden one, whose boot stage writes it. While it exists, nothing is
 * logged.
 */
export const PROMPT_FILE = '/run/coffer-system/prompt.json';

/** Accepts a text that is written out in the source, and refuses one that is only known at run time. */
type FixedText<Text extends string> = string extends Text ? never : Text;

/**
 * Matches the error codes that reveal a hidden volume or system. They are logged as 'cancelled', which reveals nothing.
 */
const SIGNS_OF_HIDDEN = /hidden|protection|protected$|outer|original|same-credentials/;

function codeOf(error: unknown): string {
  if (error instanceof CofferError) return SIGNS_OF_HIDDEN.test(error.code) ? 'cancelled' : error.code;
  return errnoOf(error) ?? (error instanceof Error ? error.name : 'unknown');
}

function append(line: string): void {
  const path = process.env.COFFER_DEBUG_LOG;
  if (!path || existsSync(PROMPT_FILE)) return;
  try {
    appendFileSync(path, `${new Date().toISOString()} ${process.title}[${process.pid}] ${line}\n`, { mode: 0o600 });
  } catch {
    // A log that cannot be written has nowhere to say so, and must not fail the work that it describes.
  }
}

/**
 * Logs an event, with the code of `error` if one is given. Code that runs only for a hidden volume must not call it.
 */
export function debugLog<Event extends string>(event: FixedText<Event>, error?: unknown): void {
  append(error === undefined ? event : `${event}: ${codeOf(error)}`);
}

/** A handler for `.catch` that logs the failure as `debugLog` does, and lets the work go on with undefined. */
export function logFailure<Event extends string>(event: FixedText<Event>): (error: unknown) => undefined {
  return (error) => {
    append(`${event}: ${codeOf(error)}`);
    return undefined;
  };
}
