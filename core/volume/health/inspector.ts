import type { DiskHandle } from '../../../native/addon/disk';
import type { Operation } from '../../base/operation';
import type { BlockDevice } from '../../filesystem/block-device';
import { withExposedDisk } from '../../os/exposed';
import { requireProgram, tryProgram, type ProgramName, type ProgramResult } from '../../os/programs';
import { blockDeviceOf } from '../disk';
import type { FilesystemHealth, InspectionDepth } from './condition';

/** A disk whose filesystem is being looked at, for Coffer's own code and for the system's programs. */
export interface Inspected {
  device: BlockDevice;
  operation: Operation;
  /** Runs a program with the disk as its last argument. Throws if the program or FUSE is missing. */
  run(program: ProgramName, args: string[]): Promise<ProgramResult>;
}

export type Finding = Omit<FilesystemHealth, 'type'>;

/** What Coffer knows about the health of one family of filesystems. */
export interface Inspector {
  /** Never writes. With 'quick' it needs no program. */
  inspect(target: Inspected, depth: InspectionDepth): Promise<Finding>;
  /** Mends what a crash has left, as far as no whole file is at risk. */
  mend?(target: Inspected): Promise<void>;
  /** Marks the filesystem as a crash would, so that the next quick inspection does not trust it. */
  markDirty?(device: BlockDevice): void;
  /** Removes the mark that `markDirty` sets. */
  markClean?(device: BlockDevice): void;
}

/**
 * Wraps `disk` for an `Inspector`. The programs that it runs cannot be cancelled, since one that is stopped halfway
 * through writing leaves more damage.
 */
export function inspected(disk: DiskHandle, operation: Operation): Inspected {
  return {
    device: blockDeviceOf(disk),
    operation,
    async run(program, args) {
      requireProgram(program);
      return withExposedDisk(disk, operation, (file) => tryProgram(program, [...args, file]));
    },
  };
}
