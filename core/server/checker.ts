// Checks or repairs the filesystem of a volume that is unlocked but has been unmounted for the purpose.
import type { DiskHandle } from '../../native/addon/disk';
import { CofferError } from '../base/errors';
import type { FilesystemType } from '../filesystem/probe';
import { probeSpares } from '../filesystem/spare-probe';
import { requireProgram } from '../os/programs';
import type { CheckResult } from '../slots/state';
import { inspectFilesystem } from '../volume/health';
import { inspected, type Inspected } from '../volume/health/inspector';
import { withJournal } from '../volume/health/journaled';
import { CHECKERS, type Checker } from '../volume/health/repair';

const foundDamaged = new WeakSet<DiskHandle>();

/** Whether the latest check or repair of this disk left damage, which its marks need not show. */
export const wasFoundDamaged = (disk: DiskHandle): boolean => foundDamaged.has(disk);

function requireChecker(filesystem: FilesystemType, repair: boolean): Checker {
  const checker = CHECKERS[filesystem];
  if (repair && !checker.repair) throw new CofferError('check-unsupported', { filesystem });
  requireProgram(checker.program);
  return checker;
}

/**
 * Returns the checker for `filesystem`. Throws 'check-unsupported' if it cannot do the repair that is asked for, or
 * 'program-missing'. Returns undefined for an unrecognized filesystem, and `checkDisk` then looks for a spare copy of
 * the boot sector or superblock.
 */
export function findChecker(filesystem: FilesystemType | undefined, repair: boolean): Checker | undefined {
  return filesystem && requireChecker(filesystem, repair);
}

/**
 * Chooses the checker by a spare boot sector or superblock. A spare copy can outlive its filesystem, and must not be
 * restored over whatever has taken that one's place.
 */
async function checkerBySpare({ device, run }: Inspected, repair: boolean): Promise<Checker> {
  const filesystem = probeSpares(device);
  if (!filesystem) throw new CofferError('no-filesystem');
  const { stdout } = await run('wipefs', ['--no-act', '--noheadings', '--output', 'TYPE']);
  const signatures = stdout.split(/\s+/).filter(Boolean);
  if (signatures.some((signature) => signature !== filesystem)) {
    throw new CofferError('check-unsupported', { filesystem: signatures[0] });
  }
  return requireChecker(filesystem, repair);
}

/**
 * Checks the filesystem. With `repair`, it then repairs the filesystem even if the check found nothing. Throws
 * 'filesystem-hibernated' if Windows left it hibernated. Without a `found` checker, it can also throw 'no-filesystem',
 * 'check-unsupported' or 'program-missing'.
 */
export async function checkDisk(disk: DiskHandle, found: Checker | undefined, repair: boolean): Promise<CheckResult> {
  const target = inspected(disk, {});
  const checker = found ?? (await checkerBySpare(target, repair));
  const { program } = checker;
  const { condition } = await inspectFilesystem(disk, 'quick', {});
  if (condition === 'filesystem-hibernated') throw new CofferError(condition);

  const before = await checker.check(target);
  const wasSound = before.verdict === 'sound';
  if (before.verdict === 'damaged') foundDamaged.add(disk);
  if (!repair) return { outcome: wasSound ? 'clean' : 'damaged', program, output: before.output };

  const { output, after } = await withJournal(disk, {}, async (overlay) => ({
    output: await checker.repair!(overlay),
    after: await checker.check(overlay),
  }));
  if (after.verdict === 'damaged') foundDamaged.add(disk);
  else foundDamaged.delete(disk);
  if (after.verdict !== 'sound') return { outcome: 'damaged', program, output };
  return { outcome: wasSound ? 'clean' : 'repaired', program, output };
}
