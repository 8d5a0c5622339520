import { closeSync, fstatSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { CofferError, fromFailure, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { actingUser, sudoUser } from '../os/accounts';
import { cryptoConfiguration } from '../os/cpu';
import { describeDevice } from '../os/devices';
import { Elevation, startGuard } from '../os/elevation';
import { isHiddenSystem } from '../os/hidden-system';
import { kernelHasLoop, kernelHasNbd } from '../os/kernel';
import { isSparse } from '../os/sparse';
import { requireUserFuse } from '../os/user-fuse';
import type { MountOptions, MountRequest } from '../slots/request';
import type { ServerSpec, VolumeFacts } from '../slots/server-spec';
import { claimSlot, guardSocket, holdsSomething, readRecord, removeSlotFolder } from '../slots/slot-folder';
import type { SlotClaim } from '../slots/slot-folder';
import type { MountedVolume } from '../slots/state';
import { removeLeftovers } from '../slots/teardown';
import { identityOf, openHost, type Host } from '../volume/host';
import { openVolume, volumeIdOf, volumeKeyOf, type OpenVolume } from '../volume/open';
import { layoutToServe } from '../volume/partitions';
import { readTimestamps } from '../volume/timestamps';
import { withOpened } from '../volume/unlock';
import { resolveVolumePath } from '../volume/volume-id';
import { driverOptions } from './filesystem-options';
import { prepareDirectory, searchPathFor } from './mount-directory';
import { driveOf, slotsToTry, withNamedSlot } from './placing';
import { StartingServer } from './start-server';

function checkAttachable({ nbdSocket, noAdmin, backend }: MountOptions): void {
  if (nbdSocket) return;
  if (noAdmin) return requireUserFuse();
  if ((backend === 'nbd' && !kernelHasNbd()) || (backend === 'loop' && !kernelHasLoop())) {
    throw new CofferError('backend-unavailable', { backend });
  }
}

/** A host that may not be written is mounted read-only. */
async function openForMount(path: string, options: MountOptions, operation: Operation): Promise<[Host, boolean]> {
  const { force, readOnly } = options;
  // The partition of a running hidden system would be refused as busy.
  if (!readOnly && !(isHiddenSystem() && describeDevice(path)?.readOnly)) {
    try {
      return [await openHost(path, { mode: 'write', force }, operation), false];
    } catch (error) {
      if (!hasCode(error, 'write-protected', 'access-denied')) throw error;
    }
  }
  return [await openHost(path, { mode: 'read', force }, operation), true];
}

function factsOf(host: Host, { opened, layout }: OpenVolume, slot: number, options: MountOptions): VolumeFacts {
  const isProtected = layout.protectedSize !== undefined;
  return {
    slot,
    path: host.path,
    realPath: realpathSync(host.path),
    label: options.label || undefined,
    hostIdentity: identityOf(fstatSync(host.fd, { bigint: true })),
    hostIsDevice: host.isDevice,
    volumeId: volumeIdOf(host),
    size: layout.size,
    sectorSize: opened.header.sectorSize,
    type: options.system ? 'system' : isProtected ? 'outer' : opened.kind,
    trueCrypt: opened.header.trueCrypt,
    legacyLayout: opened.header.legacy,
    readOnly: layout.readOnly === true,
    removable: options.removable === true,
    noAdmin: options.noAdmin === true,
    protection: isProtected ? 'on' : 'off',
    cipher: opened.cipher,
    kdf: opened.kdf,
    usesPim: opened.derivation.pim > 0,
  };
}

async function serve(
  host: Host,
  claim: SlotClaim,
  request: MountRequest,
  operation: Operation,
): Promise<MountedVolume> {
  const { credentials, protection, ...wanted } = request;
  const directory = prepareDirectory(wanted, claim);
  const options = { ...wanted, directory, nbdSocket: wanted.nbdSocket && resolve(wanted.nbdSocket) };
  const timestamps = readTimestamps(host.fd, !options.updateTimestamps);
  const guarded = !options.noAdmin && !options.nbdSocket;
  const server = new StartingServer({ guarded });
  // Root's helper needs no prompt, so it too can start while the key is being derived.
  const helper =
    guarded && process.getuid?.() === 0
      ? setTimeout(() => operation.elevation?.channel(operation).catch(() => {}))
      : undefined;
  try {
    const volume = await openVolume(host, { ...options, credentials, protection }, operation);
    const outcome = await withOpened(volume.opened, async () => {
      if (isHiddenSystem() && volume.opened.kind !== 'hidden') {
        options.readOnly = true;
        volume.layout = { ...volume.layout, readOnly: true, allowDiscard: false };
      }
      volume.layout = await layoutToServe(host, volume, options);
      const { slot, record } = claim;
      if (guarded) await startGuard(record.id, guardSocket(slot, record.id), operation);
      operation.onProgress?.({ phase: 'mounting' });
      const spec: ServerSpec = {
        facts: factsOf(host, volume, slot, options),
        layout: volume.layout,
        options,
        record: { ...record, guarded, lentTo: options.keptFromUser ? undefined : sudoUser()?.uid },
        drive: driveOf(slot, options),
        sparse: isSparse(host.fd),
        owner: actingUser(),
        searchPath: searchPathFor(options),
        crypto: cryptoConfiguration(),
        timestamps,
      };
      return server.hand(spec, host.fd, claim.fd, volumeKeyOf(volume.opened));
    });
    if ('failure' in outcome) throw fromFailure(outcome.failure);
    for (const notice of outcome.notices) operation.onNotice?.(notice);
    return outcome.volume;
  } finally {
    clearTimeout(helper);
    server.close();
  }
}

/** Resolves once the volume can be used. It stays mounted when this process ends. */
export async function mountVolume(wanted: MountRequest, caller: Operation = {}): Promise<MountedVolume> {
  const request = withNamedSlot({
    ...wanted,
    filesystemOptions: await driverOptions(wanted.filesystemOptions),
    backend: wanted.noKernelCrypto && wanted.backend === 'dm' ? undefined : wanted.backend,
  });
  const operation = request.noAdmin ? { ...caller, elevation: new Elevation('never') } : caller;
  checkAttachable(request);
  const [host, readOnly] = await openForMount(await resolveVolumePath(request.path, operation), request, operation);
  let claim: SlotClaim | undefined;
  try {
    claim = claimSlot(slotsToTry(request));
    const volume = await serve(host, claim, { ...request, readOnly }, operation);
    if (volume.readOnly && !request.readOnly && isHiddenSystem())
      operation.onNotice?.({ code: 'hidden-system-read-only' });
    else if (readOnly && !request.readOnly) operation.onNotice?.({ code: 'host-read-only' });
    return volume;
  } catch (error) {
    // What a crashed server left attached stays on record, so the slot shows as lost and can be freed.
    if (claim && !holdsSomething(readRecord(claim.slot))) {
      removeLeftovers(claim.slot, claim.record);
      removeSlotFolder(claim.slot);
    }
    throw error;
  } finally {
    closeSync(host.fd);
    if (claim) closeSync(claim.fd);
  }
}
