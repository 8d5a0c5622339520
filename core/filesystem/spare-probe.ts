import type { BlockDevice } from './block-device';
import { findBackupSuperblock } from './ext/superblock';
import { findSpareNtfsBoot } from './ntfs/spares';
import type { FilesystemType } from './probe';
import { findSpareBoot } from './repair/spares';

/** Recognizes a filesystem whose start is damaged by the spare copy of its boot sector or superblock. */
export function probeSpares(device: BlockDevice): FilesystemType | undefined {
  return findSpareBoot(device)?.type ?? (findSpareNtfsBoot(device) ? 'ntfs' : findBackupSuperblock(device)?.type);
}
