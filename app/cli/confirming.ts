import { hasCode, type ErrorCode } from '../../core';
import { describeError } from '../text';
import type { Session } from './session';
import { tell } from './terminal';

/** Runs `attempt` unconfirmed unless --force is given. If core then wants a confirmation, asks for it. */
export async function confirming<Result>(
  session: Session,
  codes: ErrorCode[],
  attempt: (confirmed: boolean) => Promise<Result>,
): Promise<Result> {
  try {
    return await attempt(session.has('force'));
  } catch (error) {
    if (!hasCode(error, ...codes) || !session.interactive || session.has('force')) throw error;
    tell(describeError(session.text, error).problem);
    if (!(await session.confirm('goOn').catch(() => false))) throw error;
    return attempt(true);
  }
}
