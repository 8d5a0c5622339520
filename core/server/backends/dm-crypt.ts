import { shareContainer } from '../../../native/addon/disk';
import { addLogonKey, removeLogonKey } from '../../../native/addon/keyring';
import { errnoOf, hasCode } from '../../base/errors';
import type { NoticeCode, Words } from '../../base/operation';
import { hasBuiltInDriver } from '../../filesystem/open';
import { CIPHERS } from '../../format/ciphers';
import { UNIT_BYTES } from '../../format/layout';
import { kernelHasFilesystem } from '../../os/kernel';
import { canRunOutOfSpace } from '../../os/sparse';
import type { ServerSpec } from '../../slots/server-spec';
import type { Attachment } from '../attachment';
import { deviceShape, mountWithKernel } from '../guarded-mounts';
import type { Backend } from './backend';

/** Whether the user chose dm-crypt, by name or by running Coffer as VeraCrypt with no backend named. */
export const wantsDmCrypt = ({ options: { backend, asVeraCrypt, noKernelCrypto } }: ServerSpec): boolean =>
  backend ? backend === 'dm' : asVeraCrypt === true && !noKernelCrypto;

function obstacleTo({ spec: { facts, layout, record }, filesystem, source }: Attachment): NoticeCode | undefined {
  const isPartlyPlain = layout.plainFirstUnit || (layout.encryptedSize ?? layout.size) < layout.size;
  if (!record.guarded || facts.protection !== 'off' || isPartlyPlain) return 'dm-unsuitable';
  // dm-crypt's writes bypass the server, which therefore could not hold them until a full host has room.
  if (!facts.readOnly && canRunOutOfSpace(source.hostFd)) return 'dm-needs-room';
  if (hasBuiltInDriver(filesystem) && !kernelHasFilesystem(filesystem!)) return 'dm-unavailable';
  return facts.cipher.includes('Kuznyechik') ? 'dm-unavailable' : undefined;
}

/**
 * Has the guard (the volume's root process) create the dm-crypt devices. Returns 'dm-unavailable' if the kernel cannot.
 * The keys are in the keyring only while the guard loads the tables.
 */
async function map(attachment: Attachment): Promise<NoticeCode | undefined> {
  const { spec, record, source } = attachment;
  const { start, size, firstUnit = start / UNIT_BYTES } = spec.layout;
  const serials: number[] = [];
  try {
    const layers = CIPHERS[spec.facts.cipher].flatMap((cipher, layer): Words => {
      serials.push(addLogonKey(source.keys!, layer, `coffer:coffer-${process.getuid?.()}-${record.id}-${layer}`));
      return [cipher, serials[layer]];
    });
    const place = [start, size, firstUnit, spec.options.asVeraCrypt ? spec.drive : ''];
    const call = ['attach-dm', ...deviceShape(attachment), ...place, ...layers];
    const [device, node] = (await attachment.guard().call(call, [source.hostFd])).words;
    attachment.note({ device });
    attachment.mappedNode = node;
    if (!spec.facts.hostIsDevice) shareContainer(source.disk);
    return undefined;
  } catch (error) {
    // A kernel may have no keyrings, and a container may forbid them.
    if (hasCode(error, 'backend-unavailable') || /^(ENOSYS|EPERM|ENODEV|EDQUOT)$/.test(errnoOf(error) ?? '')) {
      return 'dm-unavailable';
    }
    throw error;
  } finally {
    serials.forEach((serial) => removeLogonKey(serial));
  }
}

/**
 * Has the kernel's dm-crypt decrypt the volume, so that no data passes through the server. Declines if dm-crypt is
 * unavailable or cannot serve this volume.
 */
export const dmCrypt: Backend = {
  suits: ({ spec }) => wantsDmCrypt(spec),
  async attach(attachment) {
    const { spec, notices } = attachment;
    const obstacle = obstacleTo(attachment) ?? (await map(attachment));
    if (!obstacle) return mountWithKernel(attachment);
    if (spec.options.backend === 'dm') notices.push({ code: obstacle, details: { cipher: spec.facts.cipher } });
    return 'declined';
  },
};
