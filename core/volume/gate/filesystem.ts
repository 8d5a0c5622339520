// The gate's last step: whether the filesystem is in a state for what the caller intends.
import type { DiskHandle } from '../../../native/addon/disk';
import { CofferError, type ErrorCode } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { inspectFilesystem, mendFilesystem } from '../health';
import type { FilesystemCondition, InspectionDepth } from '../health/condition';
import { RULES, type Intent } from './rules';

const REFUSALS: Record<FilesystemCondition, ErrorCode> = {
  'growth-interrupted': 'growth-pending',
  'filesystem-dirty': 'filesystem-unclean',
  'filesystem-damaged': 'filesystem-unclean',
  'filesystem-hibernated': 'filesystem-hibernated',
};

export interface FilesystemAdmission {
  /** Set when the caller may go on only without writing. */
  readOnlyCause?: 'damaged' | 'hibernated';
}

/**
 * Inspects the filesystem on `disk`, and mends it where the rules for `intent` say so. Throws where they refuse.
 * A filesystem that mending does not put right counts as damaged.
 */
export async function admitFilesystem(
  disk: DiskHandle,
  intent: Intent,
  depth: InspectionDepth,
  operation: Operation,
): Promise<FilesystemAdmission> {
  const rules = RULES[intent];
  const mended = new Set<FilesystemCondition>();
  for (;;) {
    const health = await inspectFilesystem(disk, depth, operation);
    if (!health.condition) return {};
    const condition = mended.has(health.condition) ? 'filesystem-damaged' : health.condition;
    switch (rules[condition]) {
      case 'mend':
        await mendFilesystem(disk, health, operation);
        mended.add(condition);
        break;
      case 'read-only':
        return { readOnlyCause: condition === 'filesystem-hibernated' ? 'hibernated' : 'damaged' };
      case 'refuse':
        throw new CofferError(REFUSALS[condition]);
      default:
        return {};
    }
  }
}
