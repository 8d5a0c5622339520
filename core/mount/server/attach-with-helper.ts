// The usual way: the guard attaches a block device and has the kernel mount it.
import { closeSync, openSync } from 'node:fs';
import { serveDiskFile, serveNbdDevice } from '../../../native/addon/disk';
import { socketPair } from '../../../native/addon/system';
import { hasCode } from '../../errors';
import { hasBuiltInDriver } from '../../filesystem/open';
import { kernelHasFilesystem, kernelHasLoop, kernelHasNbd } from '../../system/kernel';
import type { HelperReply } from '../helper-channel';
import { slotName } from '../slots';
import type { Attachment } from './attachment';
import { blockSizeOf, mountOptionsOf, serveBuiltIn } from './drivers';

const NBD_CONNECTIONS = 4;

async function attachDevice(attachment: Attachment): Promise<void> {
  const { disk, services, spec } = attachment;
  const { allowDiscard, size } = spec.layout;
  const shape = [blockSizeOf(spec.facts.sectorSize), Number(spec.facts.readOnly), Number(allowDiscard === true)];
  const prefersNbd = (allowDiscard || !kernelHasLoop()) && kernelHasNbd();
  let reply: HelperReply;
  if ((spec.options.backend ?? (prefersNbd ? 'nbd' : 'loop')) === 'nbd') {
    const pairs = Array.from({ length: NBD_CONNECTIONS }, () => socketPair(false));
    services.push(...pairs.map(([ours]) => serveNbdDevice(disk, ours)));
    const theirs = pairs.map(([, end]) => end);
    reply = await attachment
      .guard()
      .call(['attach-nbd', ...shape, size], theirs)
      .finally(() => theirs.forEach((fd) => closeSync(fd)));
  } else {
    if (allowDiscard) attachment.notices.push({ code: 'option-ignored', details: { option: 'TRIM' } });
    services.push(serveDiskFile(disk, (await attachment.guard().call(['open-fuse'])).fds[0]));
    reply = await attachment.guard().call(['attach-loop', ...shape]);
  }
  attachment.note({ device: reply.words[0] });
}

async function mount(attachment: Attachment, driver: string, options: string[]): Promise<HelperReply> {
  const { options: wanted, facts, searchPath } = attachment.spec;
  const drive = wanted.directory ? '' : slotName(facts.slot);
  const fds = wanted.directory ? [openSync(wanted.directory, 'r')] : [];
  try {
    const reply = await attachment.guard().call(['mount', driver, options.join(','), drive, searchPath], fds);
    attachment.note({ drive, directory: reply.words[0] });
    return reply;
  } finally {
    fds.forEach((fd) => closeSync(fd));
  }
}

async function mountWithKernel(attachment: Attachment, filesystem: string): Promise<void> {
  const options = mountOptionsOf(attachment);
  const driver = filesystem === 'ntfs' ? (kernelHasFilesystem('ntfs3') ? 'ntfs3' : 'ntfs-3g') : filesystem;
  try {
    await mount(attachment, driver, options);
  } catch (error) {
    if (!hasCode(error, 'mount-failed')) throw error;
    // ntfs3 refuses a volume that Windows did not close, and a read-only device cannot have its journal replayed.
    if (filesystem === 'ntfs' && driver === 'ntfs3') await mount(attachment, 'ntfs-3g', options);
    else if (/^(ext[34]|btrfs|xfs)$/.test(driver) && attachment.spec.facts.readOnly) {
      await mount(attachment, driver, [...options, 'norecovery']);
      attachment.notices.push({ code: 'journal-skipped' });
    } else throw error;
  }
}

export async function attachWithHelper(attachment: Attachment): Promise<void> {
  const { filesystem } = attachment;
  if (filesystem && hasBuiltInDriver(filesystem) && !kernelHasFilesystem(filesystem)) {
    await serveBuiltIn(attachment, async (options) => (await mount(attachment, 'fuse', options)).fds[0]);
  } else {
    await attachDevice(attachment);
    if (filesystem) await mountWithKernel(attachment, filesystem);
  }
  await attachment.guard().call(['seal']);
  attachment.hangUp();
}
