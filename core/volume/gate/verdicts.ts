// Applying one entry of the table in rules.ts, which says what each condition of a volume means for each operation.
import type { CofferError } from '../../base/errors';
import type { Notice, Operation } from '../../base/operation';
import { RULES, type Condition, type Intent, type Verdict } from './rules';

/** A condition that was found, with the error to throw if it is refused and the notice to send if the work goes on. */
export interface Finding {
  error: CofferError;
  notice?: Notice;
}

export interface GateRequest {
  intent: Intent;
  /** The user has chosen to go on despite the conditions whose verdict is 'ask'. */
  force?: boolean;
  /** From `diskIdentity`, when the user chose the place some time ago. */
  expectedDisk?: string;
  /** Whether writes show in a container's modification time. When absent they do, except those to a hidden volume. */
  updateTimestamps?: boolean;
}

type Observe = () => Promise<Finding | undefined> | Finding | undefined;

/**
 * Calls `observe` to look for one condition, unless the rules for the intent ignore it. If the condition is found, this
 * throws the finding's error or sends its notice, as the rules say. Returns whether the caller should go on, mend the
 * condition first, or go on read-only.
 */
export async function judge(
  condition: Condition,
  { intent, force }: GateRequest,
  operation: Operation,
  observe: Observe,
): Promise<Extract<Verdict, 'go' | 'mend' | 'read-only'>> {
  const verdict: Verdict = RULES[intent][condition];
  if (verdict === 'go' || (verdict === 'ask' && force)) return 'go';
  const finding = await observe();
  if (!finding) return 'go';
  if (verdict === 'refuse' || verdict === 'ask') throw finding.error;
  if (verdict !== 'tell') return verdict;
  if (finding.notice) operation.onNotice?.(finding.notice);
  return 'go';
}
