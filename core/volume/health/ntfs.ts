// NTFS. Linux has no full checker for it, so Coffer compares its bitmaps with its records itself.
import type { BlockDevice } from '../../filesystem/block-device';
import { MIB } from '../../filesystem/bytes';
import { unlessDamaged } from '../../filesystem/driver/refusal';
import { Overlay } from '../../filesystem/journal/overlay';
import { FileTable } from '../../filesystem/ntfs/file-table';
import { matchMirror } from '../../filesystem/ntfs/spares';
import { hasHibernationImage, isMarkedDirty, logState, markDirty } from '../../filesystem/ntfs/state';
import { rebuildBitmaps } from '../../filesystem/ntfs/survey';
import type { InspectionDepth } from './condition';
import type { Finding, Inspector } from './inspector';

/** With these arguments, ntfsresize only compares the bitmap with the records. */
export const NTFS_ACCOUNTING = ['--info', '--force', '--no-progress-bar'];

/** Outside Coffer, ntfs-3g leaves no mark when it crashes. So a small filesystem is surveyed even if it is unmarked. */
const isQuickToSurvey = ({ data, geometry }: FileTable): boolean =>
  data.size <= 8 * MIB && geometry.clusterCount <= 2 ** 25;

/**
 * Finds the filesystem's condition by mending it on an overlay. Throws `Damage` for what mending would not put right.
 */
function examine(device: BlockDevice, depth: InspectionDepth): Finding {
  const trial = new Overlay(device);
  const table = new FileTable(trial);
  const log = logState(table);
  if (log === 'cached' || hasHibernationImage(table)) return { condition: 'filesystem-hibernated' };
  // Only Windows and ntfs3 replay the log. Discarding the log could lose files that are recorded nowhere else.
  if (log === 'pending') return { condition: 'filesystem-damaged', awaitsReplay: true };
  const isMarked = isMarkedDirty(table);
  matchMirror(trial, table.geometry);
  const isDirty = isMarked || trial.isChanged;
  if (!isDirty && depth === 'quick' && !isQuickToSurvey(table)) return {};
  const wasAtRisk = rebuildBitmaps(table);
  return isDirty || wasAtRisk || (depth === 'full' && trial.isChanged) ? { condition: 'filesystem-dirty' } : {};
}

/** Inspects NTFS with Coffer's own code, and returns its condition. It writes nothing and runs no program. */
export function surveyNtfs(device: BlockDevice, depth: InspectionDepth): Finding {
  return unlessDamaged(() => examine(device, depth)) ?? { condition: 'filesystem-damaged' };
}

/** Inspects and mends NTFS. */
export const ntfsInspector: Inspector = {
  async inspect({ device, run }, depth) {
    const finding = surveyNtfs(device, depth);
    if (finding.condition || depth === 'quick') return finding;
    const { status, output } = await run('ntfsresize', NTFS_ACCOUNTING);
    // ntfsresize also fails on a sound filesystem that is too full to shrink.
    return status === 0 || output.includes('Volume is full') ? {} : { condition: 'filesystem-damaged' };
  },

  async mend({ device }) {
    unlessDamaged(() => {
      const table = new FileTable(device);
      rebuildBitmaps(table);
      matchMirror(device, table.geometry);
      markDirty(table, false);
    });
  },

  markDirty(device) {
    unlessDamaged(() => markDirty(new FileTable(device), true));
  },

  markClean(device) {
    unlessDamaged(() => markDirty(new FileTable(device), false));
  },
};
