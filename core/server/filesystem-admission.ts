// Deciding, before any driver sees it, whether a volume's filesystem may be mounted for writing.
import type { Notice, Operation } from '../base/operation';
import { admitFilesystem, admitJournal, type FilesystemAdmission } from '../volume/gate/filesystem';
import { distrustFilesystem } from '../volume/health';
import type { Attachment } from './attachment';
import { wasFoundDamaged } from './checker';
import { mountOptionsOf, usesKernelNtfs } from './mount-options';

/** Whether a kernel driver will do the mount. fuse2fs crashes after replaying a journal, and ntfs-3g drops the log. */
function kernelReplaysJournal(attachment: Attachment): boolean {
  const { noAdmin, filesystem } = attachment.spec.options;
  if (noAdmin || filesystem === 'ntfs-3g') return false;
  return attachment.probe() !== 'ntfs' || usesKernelNtfs(attachment);
}

function noticeOf({ readOnlyCause, obstacle }: FilesystemAdmission): Notice {
  if (readOnlyCause === 'hibernated') return { code: 'read-only-hibernated' };
  if (!obstacle) return { code: 'read-only-damaged' };
  if (obstacle.code === 'program-missing') return { code: 'read-only-no-checker', details: obstacle.details };
  return { code: 'read-only-unmended', details: { reason: obstacle.details.reason ?? obstacle.code } };
}

async function admissionOf(attachment: Attachment): Promise<FilesystemAdmission> {
  const { disk, spec, notices } = attachment;
  const operation: Operation = { onNotice: (notice) => notices.push(notice) };
  const intent = mountOptionsOf(attachment).includes('ro') ? 'mount-read-only' : 'mount';
  // A device alone is for tools that may want the filesystem exactly as it is.
  if (spec.options.deviceOnly || spec.options.nbdSocket) {
    await admitJournal(disk, intent, operation);
    return {};
  }
  if (intent === 'mount' && wasFoundDamaged(disk)) {
    distrustFilesystem(disk);
    return { readOnlyCause: 'damaged' };
  }
  return admitFilesystem(disk, intent, 'quick', operation, { replaysJournal: kernelReplaysJournal(attachment) });
}

/**
 * Repairs what a crash has left, through the server's own disk, so that a hidden volume's protection holds. If the
 * filesystem must not be written, it makes the attachment read-only and adds a notice that says why. Throws what
 * `admitFilesystem` or `admitJournal` throws.
 */
export async function admitAttachment(attachment: Attachment): Promise<void> {
  // Connect to the guard (the volume's root process) now: it waits only a minute, and repairs can take longer.
  if (attachment.record.guarded) attachment.guard();
  const admission = await admissionOf(attachment);
  const { readOnlyCause } = admission;
  if (!readOnlyCause) return;
  const { spec } = attachment;
  attachment.spec = { ...spec, facts: { ...spec.facts, readOnly: true, readOnlyCause } };
  attachment.notices.push(noticeOf(admission));
}
