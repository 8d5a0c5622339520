// The last step of the gate, the checks that every operation on a volume passes: whether the filesystem is in a fit
// state for what the caller intends.
import type { DiskHandle } from '../../../native/addon/disk';
import { CofferError, errnoOf, toFailure, type ErrorCode, type Failure } from '../../base/errors';
import type { Operation } from '../../base/operation';
import { hasPendingJournal } from '../../filesystem/journal/pending';
import { blockDeviceOf } from '../disk';
import { inspectFilesystem, mendFilesystem } from '../health';
import type { FilesystemCondition, FilesystemHealth, InspectionDepth } from '../health/condition';
import { RULES, type Intent } from './rules';

const REFUSALS: Record<FilesystemCondition, ErrorCode> = {
  'journal-pending': 'rewrite-pending',
  'filesystem-dirty': 'filesystem-unclean',
  'filesystem-damaged': 'filesystem-unclean',
  'filesystem-hibernated': 'filesystem-hibernated',
};

export interface FilesystemAdmission {
  /** Set when the caller may go on only without writing. */
  readOnlyCause?: 'damaged' | 'hibernated';
  /** Why mending could not be carried out, such as a missing checker. */
  obstacle?: Failure;
}

export interface AdmissionOptions {
  /** The driver that is about to mount it replays a journal itself. */
  replaysJournal?: boolean;
}

/**
 * Finishes the journal of an interrupted resize or repair, if the rules for `intent` say so. Throws 'rewrite-pending'
 * if the rules refuse a pending journal, or the disk is read-only.
 */
export async function admitJournal(disk: DiskHandle, intent: Intent, operation: Operation): Promise<void> {
  const verdict = RULES[intent]['journal-pending'];
  const device = blockDeviceOf(disk);
  if (verdict === 'go' || !hasPendingJournal(device)) return;
  if (verdict !== 'mend' || device.readOnly) throw new CofferError('rewrite-pending');
  await mendFilesystem(disk, { condition: 'journal-pending' }, operation);
}

/** Tries to mend the filesystem. If a program, FUSE or the disk fails, it returns that failure instead of throwing. */
async function tryMending(
  disk: DiskHandle,
  health: FilesystemHealth,
  operation: Operation,
): Promise<Failure | undefined> {
  try {
    await mendFilesystem(disk, health, operation);
    return undefined;
  } catch (error) {
    operation.signal?.throwIfAborted();
    if (error instanceof CofferError || errnoOf(error)) return toFailure(error);
    throw error;
  }
}

/**
 * Inspects the filesystem on `disk`, mends it where the rules for `intent` say so, and returns whether the caller must
 * keep from writing. A filesystem that mending does not put right counts as damaged, and so does a dirty one on a
 * read-only disk. Throws 'rewrite-pending', 'filesystem-unclean' or 'filesystem-hibernated' where the rules refuse.
 */
export async function admitFilesystem(
  disk: DiskHandle,
  intent: Intent,
  depth: InspectionDepth,
  operation: Operation,
  { replaysJournal = false }: AdmissionOptions = {},
): Promise<FilesystemAdmission> {
  await admitJournal(disk, intent, operation);
  const rules = RULES[intent];
  const verdicts = [rules['filesystem-dirty'], rules['filesystem-damaged'], rules['filesystem-hibernated']];
  if (verdicts.every((verdict) => verdict === 'go')) return {};

  const health = await inspectFilesystem(disk, depth, operation);
  if (health.awaitsReplay && replaysJournal) return {};
  let { condition } = health;
  if (condition && rules[condition] === 'mend' && !blockDeviceOf(disk).readOnly) {
    if (rules['filesystem-damaged'] === 'read-only') {
      const obstacle = await tryMending(disk, health, operation);
      if (obstacle) return { readOnlyCause: 'damaged', obstacle };
    } else {
      await mendFilesystem(disk, health, operation);
    }
    condition = (await inspectFilesystem(disk, depth, operation)).condition;
  }
  if (!condition) return {};
  if (rules[condition] === 'mend') condition = 'filesystem-damaged';
  if (rules[condition] === 'refuse') throw new CofferError(REFUSALS[condition]);
  if (rules[condition] !== 'read-only') return {};
  return { readOnlyCause: condition === 'filesystem-hibernated' ? 'hibernated' : 'damaged' };
}
