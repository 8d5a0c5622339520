// CofferError, the error that core throws, and the functions that convert other errors to and from it.
import type { ErrorCode } from './error-codes';

export type Details = Record<string, string | number>;

/** An error as a value, to cross a process boundary. */
export interface Failure {
  code: ErrorCode;
  details: Details;
}

export type { ErrorCode };

/** An error that carries a code and details, but no text for the user. app/text words the problem and the next step. */
export class CofferError extends Error implements Failure {
  constructor(
    readonly code: ErrorCode,
    readonly details: Details = {},
    options?: ErrorOptions,
  ) {
    super(Object.keys(details).length > 0 ? `${code} ${JSON.stringify(details)}` : code, options);
  }
}

/** Whether `error` is one of ours with one of these codes. */
export const hasCode = (error: unknown, ...codes: ErrorCode[]): error is CofferError =>
  error instanceof CofferError && codes.includes(error.code);

/** Returns the errno name, such as ENOENT, of an error from node:fs or the native module. Undefined if it has none. */
export function errnoOf(error: unknown): string | undefined {
  const code = error instanceof Error && 'code' in error ? error.code : undefined;
  return typeof code === 'string' && /^E[A-Z0-9]+$/.test(code) ? code : undefined;
}

/** The message of anything that was thrown. */
export const reasonOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Turns anything that was thrown into a code and details, which can be sent to another process. */
export function toFailure(error: unknown): Failure {
  if (error instanceof CofferError) return { code: error.code, details: error.details };
  if (error instanceof Error && error.name === 'AbortError') return { code: 'cancelled', details: {} };
  return { code: 'unexpected', details: { reason: reasonOf(error) } };
}

/** Rebuilds a CofferError from the code and details that `toFailure` returned. */
export const fromFailure = ({ code, details }: Failure): CofferError => new CofferError(code, details);

const FILE_ERRORS: Record<string, ErrorCode> = {
  ENOENT: 'not-found',
  ENOTDIR: 'not-found',
  EISDIR: 'is-directory',
  EACCES: 'access-denied',
  EPERM: 'access-denied',
  EROFS: 'write-protected',
  EEXIST: 'file-exists',
  ENOSPC: 'host-full',
  EDQUOT: 'host-full',
  EBUSY: 'host-in-use',
};

/** Turns the system's error about a file into one of ours, and lets other errors through. */
export function fileError(error: unknown, path: string): unknown {
  const errno = errnoOf(error);
  return errno ? new CofferError(FILE_ERRORS[errno] ?? 'io-error', { path, reason: errno }, { cause: error }) : error;
}

/** Runs `use`, and throws the system's errors about the file at `path` as `fileError` translates them. */
export async function withFileErrors<Result>(path: string, use: () => Promise<Result> | Result): Promise<Result> {
  try {
    return await use();
  } catch (error) {
    throw fileError(error, path);
  }
}
