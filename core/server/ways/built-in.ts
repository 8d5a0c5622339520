import { Store } from '../../filesystem/driver/store';
import { ServedFilesystem } from '../../filesystem/fuse/serve';
import { hasBuiltInDriver, reportingDamage } from '../../filesystem/open';
import { kernelHasFilesystem } from '../../os/kernel';
import { blockDeviceOf } from '../../volume/disk';
import { Attachment } from '../attachment';
import { mountThroughGuard } from '../guarded-mounts';
import { genericOptionsOf } from '../mount-options';
import { mountFuse } from '../user-mounts';
import type { Way } from './way';

async function mountForDriver(attachment: Attachment, options: string[]): Promise<number> {
  const { noAdmin, directory } = attachment.spec.options;
  if (!noAdmin) return (await mountThroughGuard(attachment, 'fuse', options)).fds[0];
  const fd = await mountFuse(attachment, directory!, options);
  attachment.note({ directory });
  return fd;
}

/** Coffer's own FAT and exFAT driver, where the kernel's cannot be had. */
export const builtIn: Way = {
  suits: ({ filesystem, spec }) =>
    hasBuiltInDriver(filesystem) && (spec.options.noAdmin === true || !kernelHasFilesystem(filesystem!)),
  async attach(attachment) {
    const { disk } = attachment;
    const options = genericOptionsOf(attachment);
    const store = reportingDamage(() => new Store(blockDeviceOf(disk), options.includes('ro')));
    attachment.builtIn = new ServedFilesystem(store, disk, await mountForDriver(attachment, options));
  },
};
