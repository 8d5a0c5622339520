import type { Operation } from '../../base/operation';
import type { BlockDevice } from '../../filesystem/block-device';

export interface ResizeRequest {
  /** How much of the device the filesystem is to fill. */
  size: number;
  /**
   * For a growth: where the space ends in which a hidden volume may lie. Absent if the user has said that there is
   * none.
   */
  sparedEnd?: number;
}

/**
 * What Coffer needs to resize one family of filesystems. The filesystem is sound, and the device is an overlay, so
 * none of this has to survive a power cut or undo a failure.
 */
export interface Resizer {
  /** Throws 'program-missing' unless the programs that the other methods run are installed. */
  requirePrograms(): void;
  /**
   * Estimates the smallest size that holds the files, and writes nothing. It may be a little low, but never far too
   * high.
   */
  leastSize(device: BlockDevice, operation: Operation): Promise<number>;
  /**
   * Grows or shrinks the filesystem. With `sparedEnd` it does its best to change nothing before that offset which the
   * old filesystem does not use; the caller checks whether it has. Throws 'shrink-no-room' if the files do not fit.
   */
  resize(device: BlockDevice, request: ResizeRequest, operation: Operation): Promise<void>;
  /** Checks a resized filesystem on a device of its new size. Throws 'resize-check-failed' unless it is sound. */
  check(device: BlockDevice, operation: Operation): Promise<void>;
}
