// Check Filesystem and Repair Filesystem, for each family of filesystems.
import type { BlockDevice } from '../../filesystem/block-device';
import { unlessDamaged } from '../../filesystem/driver/refusal';
import { extState, findBackupSuperblock, superblockIsIntact } from '../../filesystem/ext/superblock';
import { FileTable } from '../../filesystem/ntfs/file-table';
import { restoreNtfsSpares } from '../../filesystem/ntfs/spares';
import { rebuildBitmaps } from '../../filesystem/ntfs/survey';
import type { FilesystemType } from '../../filesystem/probe';
import { examine, markLeftOpen, recover, wasLeftOpen } from '../../filesystem/recovery';
import { rescueLeaks } from '../../filesystem/repair/leaks';
import { planSalvage } from '../../filesystem/repair/salvage';
import { restoreFatSpares } from '../../filesystem/repair/spares';
import type { ProgramName, ProgramResult } from '../../os/programs';
import type { Inspected } from './inspector';
import { NTFS_ACCOUNTING, surveyNtfs } from './ntfs';
import { BTRFS_CHECK, XFS_CHECK } from './self-checking';

export interface Diagnosis {
  /** 'untidy' has errors that put no file at risk, such as leaked space or a wrong count. */
  verdict: 'sound' | 'untidy' | 'damaged';
  output: string;
}

export interface Checker {
  program: ProgramName;
  /** Never writes. */
  check(target: Inspected): Promise<Diagnosis>;
  /**
   * Repairs the filesystem, and returns the output to show. Programs disagree on exit codes after a repair, so the
   * caller runs `check` to see whether it worked.
   */
  repair?(target: Inspected): Promise<string>;
}

const diagnosisOf = ({ status, output }: ProgramResult): Diagnosis => ({
  verdict: status === 0 ? 'sound' : 'damaged',
  output,
});

/**
 * Coffer's own survey decides what is damage: fsck.exfat passes over leaked clusters and the dirty flag, and fsck.fat
 * would empty one of a moved file's two names.
 */
function fatChecker(program: 'fsck.fat' | 'fsck.exfat', repairArgs: string[]): Checker {
  // fsck.fat 4.2 counts a chain's bytes in 32 bits, so it takes the largest files for damaged, and empties them.
  const isMisread = (device: BlockDevice): boolean =>
    program === 'fsck.fat' && planSalvage(device)?.hasLargestFile === true;
  return {
    program,
    async check({ device, run }) {
      const { status, output } = isMisread(device) ? { status: 0, output: '' } : await run(program, ['-n']);
      const { damaged, needsRecovery, leakedBytes } = examine(device);
      if (damaged || needsRecovery) return { verdict: 'damaged', output };
      return { verdict: status !== 0 || leakedBytes > 0 || wasLeftOpen(device) ? 'untidy' : 'sound', output };
    },
    async repair({ device, run }) {
      restoreFatSpares(device);
      const { damaged, leakedBytes } = recover(device);
      if (damaged || leakedBytes > 0) {
        const salvage = planSalvage(device);
        salvage?.apply();
        if (salvage?.isUntangled === false) return '';
        recover(device);
      }
      const { output } = isMisread(device) ? { output: '' } : await run(program, repairArgs);
      const rescued = await rescueLeaks(device);
      if (!examine(device).damaged) markLeftOpen(device, false);
      return [output, ...rescued].join('\n').trim();
    },
  };
}

const extChecker: Checker = {
  program: 'e2fsck',
  async check({ device, run }) {
    const diagnosis = diagnosisOf(await run('e2fsck', ['-f', '-n']));
    // If e2fsck falls back on a backup superblock by itself, it may report no error although the primary one is
    // damaged.
    return extState(device) === 'damaged' ? { ...diagnosis, verdict: 'damaged' } : diagnosis;
  },
  async repair({ device, run }) {
    const backup = superblockIsIntact(device) ? undefined : findBackupSuperblock(device);
    const source = backup ? ['-b', String(backup.block), '-B', String(backup.blockBytes)] : [];
    return (await run('e2fsck', ['-f', '-y', ...source])).output;
  },
};

const ntfsChecker: Checker = {
  program: 'ntfsfix',
  async check(target) {
    const diagnosis = diagnosisOf(await target.run('ntfsfix', ['--no-action']));
    if (!surveyNtfs(target.device, 'full').condition) return diagnosis;
    // ntfsfix looks at neither bitmap, and its report would say that all is well.
    return { verdict: 'damaged', output: (await target.run('ntfsresize', NTFS_ACCOUNTING)).output };
  },
  async repair({ device, run }) {
    restoreNtfsSpares(device);
    const isRebuilt = unlessDamaged(() => {
      rebuildBitmaps(new FileTable(device));
      return true;
    });
    // What Coffer cannot put right stays marked, for Windows' own checker.
    return (await run('ntfsfix', isRebuilt ? ['--clear-dirty'] : [])).output;
  },
};

export const CHECKERS: Record<FilesystemType, Checker> = {
  vfat: fatChecker('fsck.fat', ['-a', '-w']),
  exfat: fatChecker('fsck.exfat', ['-y']),
  ntfs: ntfsChecker,
  ext2: extChecker,
  ext3: extChecker,
  ext4: extChecker,
  // Btrfs has no repair, because its own manual warns against --repair without expert advice.
  btrfs: { program: 'btrfs', check: async ({ run }) => diagnosisOf(await run('btrfs', BTRFS_CHECK)) },
  xfs: {
    program: 'xfs_repair',
    check: async ({ run }) => diagnosisOf(await run('xfs_repair', XFS_CHECK)),
    repair: async ({ run }) => (await run('xfs_repair', ['-f'])).output,
  },
};
