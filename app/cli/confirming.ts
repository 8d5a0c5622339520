import { hasCode, logFailure, type ErrorCode } from '../../core';
import type { Session } from './session';

/**
 * Runs `attempt`, as confirmed only if --force is given. If it throws one of `codes`, prints the problem, asks the
 * user, and runs it again as confirmed. Throws that error if the user declines or cannot be asked.
 */
export async function confirming<Result>(
  session: Session,
  codes: ErrorCode[],
  attempt: (confirmed: boolean) => Promise<Result>,
  { question = 'goOn', fallback = false } = {},
): Promise<Result> {
  try {
    return await attempt(session.has('force'));
  } catch (error) {
    if (!hasCode(error, ...codes) || session.has('force')) throw error;
    if (session.does('replaces-files-unasked') && hasCode(error, 'file-exists', 'device-not-confirmed')) {
      session.warn(session.t('replacing', error.details));
      return attempt(true);
    }
    if (!session.interactive) throw error;
    session.sayProblem(error);
    // If the input ends at the question, the first error is the one to report.
    const confirmed = await session.confirm(question, {}, fallback).catch(logFailure('asking for confirmation'));
    if (!confirmed) throw error;
    return attempt(true);
  }
}

/** Like `confirming` with the question "Use force?". In a dialect that has no such question, every error is thrown. */
export const offeringForce = <Result>(
  session: Session,
  codes: ErrorCode[],
  attempt: (force: boolean) => Promise<Result>,
  fallback = false,
): Promise<Result> =>
  confirming(session, session.does('offers-force') ? codes : [], attempt, { question: 'force', fallback });
