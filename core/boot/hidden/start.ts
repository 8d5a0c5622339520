// What the prompt does once a password has opened a hidden system: clone it if need be, and load its kernel.
import { existsSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { CofferError } from '../../base/errors';
import { writeZeros } from '../../filesystem/bytes';
import { couldBeHeader } from '../../format/header';
import { HEADER_BYTES } from '../../format/layout';
import { runProgram } from '../../os/programs';
import { resizeExtFile } from '../../rewrite/resizers/ext';
import type { Host } from '../../volume/host';
import { wholeDataArea } from '../../volume/extent';
import { volumeKeyOf } from '../../volume/header-search';
import { checkFilesystem, withBoot, withMounted } from '../early-machine';
import { withMapping } from '../mapping';
import { changePartition, isReadableAnd, plainBytes, readDevice, readPartition } from '../partitions';
import type { SystemRecord } from '../record';
import type { HiddenSystem, Mapping, BootPrompt } from '../boot-environment';
import { copyOriginal, fingerprintOf } from './clone';
import { loadHiddenKernel } from './kexec-handover';
import { personalize, type CloneSettings } from './personalize';
import { readRequest, REQUEST_BYTES, withHiddenDevice, type CloneRequest } from './request';
import { NOTE_FILE } from './state';

async function cloneSettingsOf(
  { partition, header }: HiddenSystem,
  record: SystemRecord,
  { decoy, rootUuid }: CloneRequest,
): Promise<CloneSettings> {
  const { volumes, swaps } = record;
  const fingerprint = await readPartition(volumes[0], fingerprintOf);
  return {
    record: {
      ...record,
      cipher: header.cipher,
      kdfs: [header.kdf],
      rootUuid: randomUUID(),
      room: undefined,
      volumes: [{ ...partition, bytes: header.header.dataSize, mountPoint: '/' }],
      swaps: [],
      renamed: {},
    },
    note: { version: 1, decoy, fingerprint, original: [{ ...volumes[0], uuid: rootUuid }, ...swaps] },
    swapBytes: swaps.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}

async function eraseRequest(host: Host): Promise<void> {
  writeZeros(host, 0, REQUEST_BYTES);
  await host.flush();
}

/** Makes the clone. The request is erased last, so a clone that is cut off is made again at the next start. */
async function clone(
  found: HiddenSystem,
  mapping: Mapping,
  request: CloneRequest,
  record: SystemRecord,
  prompt: BootPrompt,
): Promise<void> {
  const { partition, header } = found;
  prompt.show('cloning');
  await changePartition(partition, (host) =>
    withHiddenDevice(host, header, false, (device) =>
      readPartition(record.volumes[0], (original) => copyOriginal(original, device, request, prompt)),
    ),
  );
  prompt.show('checking-clone');
  const settings = await cloneSettingsOf(found, record, request);
  await withMapping(partition, mapping, async (device) => {
    await checkFilesystem(device);
    // The original is still whole, so this needs no overlay.
    await resizeExtFile(device);
    await checkFilesystem(device);
    await runProgram('tune2fs', ['-U', settings.record.rootUuid, device]);
    await withMounted(device, 'rw', (top) => withBoot(record, (boot) => personalize(top, boot, settings)));
    await readDevice(device, eraseRequest, 'r+');
  });
}

const isEncrypted = (host: Host): boolean =>
  plainBytes(host) === undefined && couldBeHeader(host.read(HEADER_BYTES, 0));

/**
 * Clones the original into the hidden volume if that is still to do, and loads the hidden system's kernel. Afterwards
 * nothing is mounted or mapped, and the caller starts that kernel. Throws 'hidden-system-absent' if the volume holds no
 * hidden system, 'program-failed', and as `copyOriginal` does.
 */
export async function loadHiddenSystem(found: HiddenSystem, record: SystemRecord, prompt: BootPrompt): Promise<void> {
  const { partition, header, credentials } = found;
  const { kdfs, asksPim, volumes } = record;
  const area = await readPartition(partition, (host) => wholeDataArea(header, host));
  const mapping = { cipher: header.cipher, masterKeys: volumeKeyOf(header), area };
  const request = await readPartition(partition, (host) => withHiddenDevice(host, header, true, readRequest));
  if (request) await clone(found, mapping, request, record, prompt);

  const hasDecoy = await isReadableAnd(volumes[0], isEncrypted);
  const facts = { kdfs, asksPim, outerId: partition.id, decoyId: hasDecoy ? volumes[0].id : undefined };
  await withMapping(partition, mapping, (device) =>
    withMounted(device, 'rw', (top) => {
      if (!existsSync(join(top, NOTE_FILE))) throw new CofferError('hidden-system-absent');
      return loadHiddenKernel(top, { version: 1, partition, mapping, credentials, prompt: facts }, prompt);
    }),
  );
}
