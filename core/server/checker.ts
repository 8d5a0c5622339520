import { CofferError } from '../base/errors';
import type { FilesystemType } from '../filesystem/probe';
import { requireProgram, tryProgram, type ProgramName } from '../os/programs';
import type { CheckResult } from '../slots/state';

export interface Checker {
  program: ProgramName;
  check: string[];
  repair?: string[];
}

const EXT: Checker = { program: 'e2fsck', check: ['-f', '-n'], repair: ['-f', '-y'] };
const CHECKERS: Record<FilesystemType, Checker> = {
  vfat: { program: 'fsck.fat', check: ['-n'], repair: ['-a', '-w'] },
  exfat: { program: 'fsck.exfat', check: ['-n'], repair: ['-y'] },
  ntfs: { program: 'ntfsfix', check: ['--no-action'], repair: ['--clear-dirty'] },
  ext2: EXT,
  ext3: EXT,
  ext4: EXT,
  // Its own manual warns against --repair without expert advice.
  btrfs: { program: 'btrfs', check: ['check', '--readonly'] },
  xfs: { program: 'xfs_repair', check: ['-f', '-n'], repair: ['-f'] },
};

/** Throws unless this machine can do what is asked. */
export function findChecker(filesystem: FilesystemType | undefined, repair: boolean): Checker {
  if (!filesystem) throw new CofferError('no-filesystem');
  const checker = CHECKERS[filesystem];
  if (repair && !checker.repair) throw new CofferError('check-unsupported', { filesystem });
  requireProgram(checker.program);
  return checker;
}

/** The checkers' exit codes after a repair disagree, so a second look decides whether it worked. */
export async function runChecker(checker: Checker, file: string, repair: boolean): Promise<CheckResult> {
  const { program } = checker;
  const before = await tryProgram(program, [...checker.check, file]);
  if (before.status === 0 || !repair || !checker.repair) {
    return { outcome: before.status === 0 ? 'clean' : 'damaged', program, output: before.output };
  }
  const { output } = await tryProgram(program, [...checker.repair, file]);
  const after = await tryProgram(program, [...checker.check, file]);
  return { outcome: after.status === 0 ? 'repaired' : 'damaged', program, output };
}
