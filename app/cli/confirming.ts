import { hasCode, type ErrorCode } from '../../core';
import type { Session } from './session';

/** Runs `attempt` unconfirmed unless --force is given. If core then wants a confirmation, asks for it. */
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
    if (!(await session.confirm(question, {}, fallback).catch(() => false))) throw error;
    return attempt(true);
  }
}

/** As `confirming`, where the dialect has that question. */
export const offeringForce = <Result>(
  session: Session,
  codes: ErrorCode[],
  attempt: (force: boolean) => Promise<Result>,
  fallback = false,
): Promise<Result> =>
  confirming(session, session.does('offers-force') ? codes : [], attempt, { question: 'force', fallback });
