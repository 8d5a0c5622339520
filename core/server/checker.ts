import type { DiskHandle } from '../../native/addon/disk';
import { CofferError } from '../base/errors';
import type { BlockDevice } from '../filesystem/block-device';
import type { FilesystemType } from '../filesystem/probe';
import { examine, markLeftOpen, recover, wasLeftOpen, type Soundness } from '../filesystem/recovery';
import { rescueLeaks } from '../filesystem/repair/leaks';
import { withExposedDisk } from '../os/exposed';
import { requireProgram, tryProgram, type ProgramName } from '../os/programs';
import type { CheckResult } from '../slots/state';
import { blockDeviceOf } from '../volume/disk';

export interface Checker {
  program: ProgramName;
  check: string[];
  repair?: string[];
  /** Coffer's own driver knows this filesystem, and what an interruption leaves on it. */
  builtIn?: true;
}

const EXT: Checker = { program: 'e2fsck', check: ['-f', '-n'], repair: ['-f', '-y'] };
const CHECKERS: Record<FilesystemType, Checker> = {
  vfat: { program: 'fsck.fat', check: ['-n'], repair: ['-a', '-w'], builtIn: true },
  exfat: { program: 'fsck.exfat', check: ['-n'], repair: ['-y'], builtIn: true },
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

const isSound = ({ damaged, leakedBytes, unsettled }: Soundness): boolean =>
  !damaged && !unsettled && leakedBytes === 0;

/** fsck.exfat passes over leaked clusters and the dirty flag, and fsck.fat would empty one of a moved file's names. */
async function look(
  device: BlockDevice,
  { program, check, builtIn }: Checker,
  file: string,
): Promise<{ sound: boolean; output: string }> {
  const { status, output } = await tryProgram(program, [...check, file]);
  return { sound: status === 0 && (!builtIn || (isSound(examine(device)) && !wasLeftOpen(device))), output };
}

/** A repair runs whatever the check says. Exit codes after one disagree, so a second look decides whether it worked. */
export function checkDisk(disk: DiskHandle, checker: Checker, repair: boolean): Promise<CheckResult> {
  const { program, builtIn } = checker;
  const device = blockDeviceOf(disk);
  return withExposedDisk(disk, {}, async (file) => {
    const before = await look(device, checker, file);
    if (!repair) return { outcome: before.sound ? 'clean' : 'damaged', program, output: before.output };
    if (builtIn) recover(device);
    const { output } = await tryProgram(program, [...checker.repair!, file]);
    const rescued = builtIn ? await rescueLeaks(device) : [];
    // The checker has the last word on what only Coffer finds odd.
    const { status } = await tryProgram(program, [...checker.check, file]);
    if (builtIn && status === 0) markLeftOpen(device, false);
    const outcome = status !== 0 ? 'damaged' : before.sound ? 'clean' : 'repaired';
    return { outcome, program, output: [output, ...rescued].join('\n') };
  });
}
