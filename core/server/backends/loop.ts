import { serveDiskFile } from '../../../native/addon/disk';
import { deviceShape, mountWithKernel } from '../guarded-mounts';
import type { Backend } from './backend';

/** Attaches a loop device over a FUSE file that only the guard (the volume's root process) can see, and mounts it. */
export const loop: Backend = {
  suits: () => true,
  async attach(attachment) {
    const { disk, services, spec } = attachment;
    if (spec.layout.allowDiscard) attachment.notices.push({ code: 'option-ignored', details: { option: 'TRIM' } });
    services.push(serveDiskFile(disk, (await attachment.guard().call(['open-fuse'])).fds[0]));
    const { words } = await attachment.guard().call(['attach-loop', ...deviceShape(attachment)]);
    attachment.note({ device: words[0] });
    await mountWithKernel(attachment);
  },
};
