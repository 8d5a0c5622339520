// ntfs-3g does not set NTFS's dirty flag while it writes, so nothing would show that it has crashed. The server sets
// the flag in its place, and a filesystem that still has it is checked before it is next written.
import { diskState } from '../../native/addon/disk';
import { distrustFilesystem, inspectFilesystem, mendFilesystem, trustFilesystem } from '../volume/health';
import type { Attachment } from './attachment';
import { mountOptionsOf, usesKernelNtfs } from './mount-options';

function isWrittenByNtfs3g(attachment: Attachment): boolean {
  const { filesystem, spec } = attachment;
  if (mountOptionsOf(attachment).includes('ro') || attachment.probe() !== 'ntfs') return false;
  if (filesystem === 'ntfs-3g') return true;
  if (filesystem !== 'ntfs' || spec.options.kernelNtfs) return false;
  return spec.options.noAdmin === true || !usesKernelNtfs(attachment);
}

/** Sets the dirty flag if ntfs-3g is about to mount the attachment for writing. Throws the disk's error. */
export function markNtfsInUse(attachment: Attachment): void {
  if (!isWrittenByNtfs3g(attachment)) return;
  distrustFilesystem(attachment.disk);
  attachment.hasNtfsMark = true;
}

/**
 * Clears the flag that `markNtfsInUse` set, once the attachment is released. Unless the driver is known to have closed
 * the filesystem, its bitmaps are rebuilt first. After a failed or refused write, nothing is written and the flag
 * stays. Throws the disk's error.
 */
export async function clearNtfsMark({ disk, hasNtfsMark }: Attachment, wasClosed: boolean): Promise<void> {
  const { stopped, hostError, damagePrevented } = diskState(disk);
  if (!hasNtfsMark || stopped || hostError || damagePrevented) return;
  if (wasClosed) {
    trustFilesystem(disk);
    return;
  }
  const health = await inspectFilesystem(disk, 'quick', {});
  if (health.condition === 'filesystem-dirty') await mendFilesystem(disk, health, {});
}
