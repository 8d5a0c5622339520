import { decodeCodePage } from '../../../native/addon/files';
import { CofferError } from '../../base/errors';
import { Store } from '../../filesystem/driver/store';
import type { CodePage } from '../../filesystem/fat/names';
import { ServedFilesystem } from '../../filesystem/fuse/serve';
import { hasBuiltInDriver, reportingDamage } from '../../filesystem/open';
import { kernelHasFilesystem } from '../../os/kernel';
import { blockDeviceOf } from '../../volume/disk';
import { Attachment } from '../attachment';
import { mountThroughGuard } from '../guarded-mounts';
import { accessOptionsOf, genericOptionsOf, OWNER_OPTIONS, ownershipOf, valueOfOption } from '../mount-options';
import { mountFuse } from '../user-mounts';
import type { Backend } from './backend';

async function mountForDriver(attachment: Attachment, options: string[]): Promise<number> {
  const { noAdmin, directory } = attachment.spec.options;
  if (!noAdmin) return (await mountThroughGuard(attachment, 'fuse', options)).fds[0];
  const fd = await mountFuse(attachment, directory!, options, options.includes('allow_other'));
  attachment.note({ directory });
  return fd;
}

function codePageOf(attachment: Attachment): CodePage | undefined {
  const number = valueOfOption(attachment, 'codepage');
  if (number === undefined) return undefined;
  const decode = (bytes: string): string | undefined => decodeCodePage(Number(number), Buffer.from(bytes, 'latin1'));
  if (!/^\d{1,5}$/.test(number) || decode('') === undefined) {
    throw new CofferError('option-refused', { option: `codepage=${number}` });
  }
  return (bytes) => decode(bytes)!;
}

/**
 * Mounts FAT or exFAT through FUSE with Coffer's own driver. Attaching throws 'option-refused', 'filesystem-damaged' or
 * the mount's error.
 */
export const builtIn: Backend = {
  suits: ({ filesystem, spec }) =>
    hasBuiltInDriver(filesystem) && (spec.options.noAdmin === true || !kernelHasFilesystem(filesystem!)),
  async attach(attachment) {
    const { disk } = attachment;
    const owner = ownershipOf(attachment);
    const options = genericOptionsOf(attachment, ['codepage', 'allow_other', ...OWNER_OPTIONS]);
    const storeOptions = { readOnly: options.includes('ro'), codePage: codePageOf(attachment) };
    const store = reportingDamage(() => new Store(blockDeviceOf(disk), storeOptions));
    const access = accessOptionsOf(attachment, owner);
    const fd = await mountForDriver(attachment, [...options, ...access]);
    attachment.builtIn = new ServedFilesystem(store, disk, fd, { ...owner, isPrivate: access.length === 0 });
  },
};
