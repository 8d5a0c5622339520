// Chooses the backend that makes a decrypted disk available to the user, and runs it.
import { logFailure } from '../base/debug-log';
import { CofferError, fileError, hasCode } from '../base/errors';
import { probeSpares } from '../filesystem/spare-probe';
import { otherFilesystemOn } from '../volume/blkid';
import { blockDeviceOf } from '../volume/disk';
import type { Attachment } from './attachment';
import { listInFileManagers } from './file-manager-entry';
import { admitAttachment } from './filesystem-admission';
import { clearNtfsMark, markNtfsInUse } from './ntfs-mark';
import { builtIn } from './backends/built-in';
import { dmCrypt } from './backends/dm-crypt';
import { loop } from './backends/loop';
import { nbd } from './backends/nbd';
import { nbdExport } from './backends/nbd-export';
import { userDriver } from './backends/user-driver';
import type { Backend } from './backends/backend';

const BACKENDS: Backend[] = [nbdExport, dmCrypt, builtIn, userDriver, nbd, loop];
const NEVER_WRITTEN = ['cramfs', 'erofs', 'iso9660', 'romfs', 'squashfs'];

/** The type to mount, as the kernel names it, or undefined for a device alone. */
async function filesystemOf(attachment: Attachment): Promise<string | undefined> {
  const { deviceOnly, nbdSocket, filesystem } = attachment.spec.options;
  if (deviceOnly || nbdSocket) return undefined;
  const type = filesystem ?? attachment.probe() ?? (await otherFilesystemOn(blockDeviceOf(attachment.disk)));
  if (type) return type;
  const spare = probeSpares(blockDeviceOf(attachment.disk));
  if (!spare) throw new CofferError('no-filesystem');
  throw new CofferError('filesystem-damaged', { reason: spare.startsWith('ext') ? 'superblock' : 'boot sector' });
}

/** Turns 'mount-failed' into 'filesystem-damaged' if damage was found, since the driver's message gives no advice. */
function explained(error: unknown, { spec }: Attachment): unknown {
  if (spec.facts.readOnlyCause !== 'damaged' || !hasCode(error, 'mount-failed')) return error;
  return new CofferError('filesystem-damaged', error.details, { cause: error });
}

/**
 * Checks the filesystem, and attaches the disk with the first backend that takes it. Throws 'no-filesystem',
 * 'filesystem-damaged' or the backend's error, and then leaves no device or mount behind.
 */
export async function attach(attachment: Attachment): Promise<void> {
  try {
    await admitAttachment(attachment);
    attachment.filesystem = await filesystemOf(attachment);
    if (NEVER_WRITTEN.includes(attachment.filesystem ?? '')) {
      attachment.spec = { ...attachment.spec, facts: { ...attachment.spec.facts, readOnly: true } };
    }
    markNtfsInUse(attachment);
    await listInFileManagers(attachment);
    for (const backend of BACKENDS) {
      if (!backend.suits(attachment)) continue;
      const outcome = await backend.attach(attachment);
      if (outcome !== 'declined') break;
    }
    if (attachment.record.guarded) await attachment.guard().call(['seal']);
    attachment.disconnectGuard();
  } catch (error) {
    // The first failure is the one to report.
    await attachment.abandon().catch(logFailure('undoing a failed mount'));
    await clearNtfsMark(attachment, false).catch(logFailure("clearing NTFS's dirty flag"));
    throw fileError(explained(error, attachment), attachment.spec.facts.path);
  }
}
