import type { FilesystemType } from '../../filesystem/probe';
import { extResizer } from './ext';
import { fatResizer } from './fat';
import { ntfsResizer } from './ntfs';
import type { Resizer } from './resizer';

const RESIZERS: Partial<Record<FilesystemType, Resizer>> = {
  ext2: extResizer,
  ext3: extResizer,
  ext4: extResizer,
  ntfs: ntfsResizer,
  vfat: fatResizer,
  exfat: fatResizer,
};

/** What resizes this type of filesystem, or undefined if Coffer cannot do so while it is not mounted. */
export function resizerFor(type: FilesystemType | undefined): Resizer | undefined {
  return type && RESIZERS[type];
}
