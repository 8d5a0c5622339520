// Choosing how a volume reaches the user.
import { lstatSync } from 'node:fs';
import { serveNbd } from '../../../native/addon/disk';
import { listenUnix } from '../../../native/addon/system';
import { CofferError, errnoOf, fileError } from '../../errors';
import { finishGrowth, growthIsPending } from '../../filesystem/grow/journal';
import { blockDeviceOf } from '../../volume/disk';
import { attachAsUser } from './attach-as-user';
import { attachWithHelper } from './attach-with-helper';
import type { Attachment } from './attachment';
import { blockSizeOf } from './drivers';

function exportOverNbd(attachment: Attachment, path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) throw new CofferError('file-exists', { path });
  let listener: number;
  try {
    listener = listenUnix(path, false);
  } catch (error) {
    throw errnoOf(error) === 'ENAMETOOLONG'
      ? new CofferError('socket-path-too-long', { path })
      : fileError(error, path);
  }
  attachment.note({ nbdSocket: path });
  attachment.services.push(serveNbd(attachment.disk, listener, blockSizeOf(attachment.spec.facts.sectorSize)));
}

/** The type to mount, as the kernel names it, or undefined for a device alone. */
function filesystemOf(attachment: Attachment): string | undefined {
  const { deviceOnly, filesystem } = attachment.spec.options;
  if (deviceOnly) return undefined;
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

/** Leaves nothing behind if it fails. */
export async function attach(attachment: Attachment): Promise<void> {
  const { options, facts } = attachment.spec;
  try {
    await finishExpansion(attachment);
    if (options.nbdSocket) return exportOverNbd(attachment, options.nbdSocket);
    attachment.filesystem = filesystemOf(attachment);
    await (options.noAdmin ? attachAsUser : attachWithHelper)(attachment);
  } catch (error) {
    await attachment.abandon().catch(() => {});
    throw fileError(error, facts.path);
  }
}
