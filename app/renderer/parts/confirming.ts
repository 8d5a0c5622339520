import { hasCode, type ErrorCode } from '../../../core/pure';
import { t } from '../frame/text';
import { confirm, failureWords } from './messages';

/** Runs `attempt` unconfirmed. If core then wants a confirmation, asks for it. Undefined if that is not given. */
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
      message: failureWords(error).message,
      detail: t(question),
      defaultNo: true,
    });
    return agreed ? { value: await attempt(true) } : undefined;
  }
}
