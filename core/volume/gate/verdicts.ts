import type { CofferError } from '../../base/errors';
import type { Notice, Operation } from '../../base/operation';
import { RULES, type Condition, type Intent, type Verdict } from './rules';

/** A condition that holds, in the words for refusing it and for going on. */
export interface Finding {
  error: CofferError;
  notice?: Notice;
}

export interface GateRequest {
  intent: Intent;
  /** The user's answer to the conditions whose verdict is 'ask'. */
  force?: boolean;
  /** From `diskIdentity`, when the user chose the place some time ago. */
  expectedDisk?: string;
  /** Whether writes show in a container's modification time. When absent they do, except those to a hidden volume. */
  updateTimestamps?: boolean;
}

type Observe = () => Promise<Finding | undefined> | Finding | undefined;

/**
 * Looks for one condition, unless the rules do not care about it, and throws if they refuse it.
 * Returns what is left for the caller to do.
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
