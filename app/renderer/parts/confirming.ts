import { hasCode, type ErrorCode } from '../../../core/pure';
import { t } from '../frame/text';
import { confirm, failureMessage } from './messages';

/**
 * Runs `attempt` unconfirmed. If that throws one of `codes`, shows the problem with `question`, and after a Yes runs it
 * confirmed. Returns undefined after a No, and throws any other failure.
 */
export async function confirming<Result>(
  codes: ErrorCode[],
  question: string,
  attempt: (confirmed: boolean) => Promise<Result>,
): Promise<{ value: Result } | undefined> {
  try {
    return { value: await attempt(false) };
  } catch (error) {
    if (!hasCode(error, ...codes)) throw error;
    const agreed = await confirm({
      kind: 'warning',
      message: failureMessage(error).message,
      detail: t(question),
      defaultNo: true,
    });
    return agreed ? { value: await attempt(true) } : undefined;
  }
}
