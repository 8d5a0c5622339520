import type { FilesystemType } from '../../filesystem/probe';

/** What can be wrong with the filesystem inside a volume. */
export type FilesystemCondition =
  /** A resize or a repair was committed to its journal, and stopped before all of it was in place. */
  | 'journal-pending'
  /** It was not closed, and has only what a crash leaves behind. */
  | 'filesystem-dirty'
  /** Writing to it as it is could destroy files that are still whole. */
  | 'filesystem-damaged'
  /** Windows holds its state in a hibernation file, as it also does for fast startup. */
  | 'filesystem-hibernated';

export interface FilesystemHealth {
  /** Absent where no filesystem is recognized. */
  type?: FilesystemType;
  /** Absent when nothing is wrong. */
  condition?: FilesystemCondition;
  /** All that is wrong is a journal that the kernel's driver would replay. */
  awaitsReplay?: boolean;
}

/** 'quick' trusts a filesystem that is marked clean, as a mount does. 'full' checks it whatever its marks say. */
export type InspectionDepth = 'quick' | 'full';
