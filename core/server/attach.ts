// Choosing how a volume reaches the user.
import { CofferError, fileError } from '../base/errors';
import { finishGrowth, growthIsPending } from '../filesystem/grow/journal';
import { hasBuiltInDriver } from '../filesystem/open';
import { recover, wasLeftOpen } from '../filesystem/recovery';
import { blockDeviceOf } from '../volume/disk';
import type { Attachment } from './attachment';
import { builtIn, builtInFirst } from './ways/built-in';
import { dmCrypt } from './ways/dm-crypt';
import { loop } from './ways/loop';
import { nbd } from './ways/nbd';
import { nbdExport } from './ways/nbd-export';
import { userDriver } from './ways/user-driver';
import type { Way } from './ways/way';

const WAYS: Way[] = [nbdExport, builtInFirst, dmCrypt, builtIn, userDriver, nbd, loop];

/** The type to mount, as the kernel names it, or undefined for a device alone. */
function filesystemOf(attachment: Attachment): string | undefined {
  const { deviceOnly, nbdSocket, filesystem } = attachment.spec.options;
  if (deviceOnly || nbdSocket) return undefined;
  const type = filesystem ?? attachment.probe();
  if (!type) throw new CofferError('no-filesystem');
  return type;
}

async function finishExpansion({ disk }: Attachment): Promise<void> {
  const device = blockDeviceOf(disk);
  if (!growthIsPending(device)) return;
  if (device.readOnly) throw new CofferError('growth-pending');
  await finishGrowth(device, device.flush);
}

/** Before any driver sees a file under two names. */
function settleInterruption({ disk, filesystem, notices }: Attachment): void {
  const device = blockDeviceOf(disk);
  if (!hasBuiltInDriver(filesystem) || device.readOnly || !wasLeftOpen(device)) return;
  const { damaged, leakedBytes } = recover(device);
  if (damaged || leakedBytes > 0) notices.push({ code: 'repair-advised' });
}

/** Leaves nothing behind if it fails. */
export async function attach(attachment: Attachment): Promise<void> {
  try {
    await finishExpansion(attachment);
    attachment.filesystem = filesystemOf(attachment);
    settleInterruption(attachment);
    for (const way of WAYS) if (way.suits(attachment) && (await way.attach(attachment)) !== 'declined') break;
    if (attachment.record.guarded) await attachment.guard().call(['seal']);
    attachment.hangUp();
  } catch (error) {
    await attachment.abandon().catch(() => {});
    throw fileError(error, attachment.spec.facts.path);
  }
}
