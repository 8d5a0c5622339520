// Btrfs and XFS. The kernel replays their logs and verifies what it reads, and stops writing when it finds damage.
import { BTRFS_SUPERBLOCK, readHead } from '../../filesystem/probe';
import { findProgram, type ProgramName } from '../../os/programs';
import type { Inspector } from './inspector';

const BTRFS_ERROR = 1 << 2;
const XFS_NEEDS_REPAIR = 1 << 4;

/**
 * Makes an inspector that reads the superblock's error mark, and for a full inspection also runs `program` if it is
 * installed. Neither checker is installed by default, so neither is required.
 */
function inspectorOf(isMarkedDamaged: (head: Buffer) => boolean, program: ProgramName, check: string[]): Inspector {
  return {
    async inspect({ device, run }, depth) {
      if (isMarkedDamaged(readHead(device))) return { condition: 'filesystem-damaged' };
      if (depth === 'quick' || !findProgram(program)) return {};
      const { status } = await run(program, check);
      return status === 0 ? {} : { condition: 'filesystem-damaged' };
    },
  };
}

const btrfsHasErrors = (head: Buffer): boolean => (head[BTRFS_SUPERBLOCK + 56] & BTRFS_ERROR) !== 0;

function xfsNeedsRepair(head: Buffer): boolean {
  const version = head.readUInt16BE(100) & 15;
  const isHalfMade = head[126] !== 0;
  return isHalfMade || (version === 5 && (head.readUInt32BE(216) & XFS_NEEDS_REPAIR) !== 0);
}

export const BTRFS_CHECK = ['check', '--readonly'];
export const XFS_CHECK = ['-f', '-n'];
export const btrfsInspector: Inspector = inspectorOf(btrfsHasErrors, 'btrfs', BTRFS_CHECK);
export const xfsInspector: Inspector = inspectorOf(xfsNeedsRepair, 'xfs_repair', XFS_CHECK);
