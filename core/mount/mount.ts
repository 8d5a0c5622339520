// Mounting a volume: lock its host (the file or device that holds it), claim a drive slot, unlock the header, and hand
// the key to a server process. A guard is a root process that attaches and later releases that one volume.
import { closeSync, fstatSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { DiskLayout } from '../../native/addon/disk';
import { logFailure } from '../base/debug-log';
import { CofferError, fromFailure } from '../base/errors';
import type { Operation } from '../base/operation';
import { hasWeakKeys } from '../format/header';
import { actingUser, sudoUser } from '../os/accounts';
import { cryptoConfiguration } from '../os/cpu';
import { Elevation, startGuard } from '../os/elevation';
import { isHiddenSystem } from '../os/hidden-system';
import { kernelHasLoop, kernelHasNbd } from '../os/kernel';
import { isAmong } from '../os/new-file';
import { isSparse } from '../os/sparse';
import { requireUserFuse } from '../os/user-fuse';
import type { MountOptions, MountRequest } from '../slots/request';
import type { ServerSpec, StartOutcome, VolumeFacts } from '../slots/server-spec';
import { claimSlot, guardSocket, holdsSomething, readRecord, removeSlotFolder } from '../slots/slot-folder';
import type { SlotClaim } from '../slots/slot-folder';
import type { MountedVolume } from '../slots/state';
import { removeLeftovers } from '../slots/teardown';
import { lockHost, openVolumeOn, type LockedHost, type Volume } from '../volume/gate';
import { volumeKeyOf } from '../volume/header-search';
import { identityOf } from '../volume/host';
import { mountLayout } from '../volume/mount-layout';
import { layoutToServe } from '../volume/partitions';
import { volumeIdOf } from '../volume/volume-id';
import { driverOptions } from './filesystem-options';
import { prepareDirectory, searchPathFor } from './mount-directory';
import { driveOf, slotsToTry, withNamedSlot } from './slot-choice';
import { StartingServer } from './start-server';

const needsGuard = ({ noAdmin, nbdSocket }: MountOptions): boolean => !noAdmin && !nbdSocket;

function checkAttachable({ nbdSocket, noAdmin, backend }: MountOptions): void {
  if (nbdSocket) return;
  if (noAdmin) return requireUserFuse();
  if ((backend === 'nbd' && !kernelHasNbd()) || (backend === 'loop' && !kernelHasLoop())) {
    throw new CofferError('backend-unavailable', { backend });
  }
}

function factsOf({ host, opened }: Volume, layout: DiskLayout, slot: number, options: MountOptions): VolumeFacts {
  const isProtected = layout.protectedSize !== undefined;
  const kind = isProtected ? 'outer' : opened.kind;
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
    type: options.system ? 'system' : kind,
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

/** Opens the volume, and hands it to the server together with the locks on its host and its slot. */
async function handOver(
  lock: LockedHost,
  claim: SlotClaim,
  request: MountRequest,
  server: StartingServer,
): Promise<StartOutcome> {
  const { host, operation } = lock;
  const { credentials, protection, ...options } = request;
  await using volume = await openVolumeOn(lock, credentials, {
    backupHeader: options.backupHeader,
    system: options.system,
  });
  const key = volumeKeyOf(volume.opened);
  if (hasWeakKeys(key)) operation.onNotice?.({ code: 'weak-keys' });
  let layout = await mountLayout(volume, { ...options, protection });
  if (isHiddenSystem() && volume.opened.kind !== 'hidden') {
    options.readOnly = true;
    layout = { ...layout, readOnly: true, allowDiscard: false };
  }
  layout = await layoutToServe(volume, layout, options);
  const { slot, record } = claim;
  const guarded = needsGuard(options);
  if (guarded) await startGuard(record.id, guardSocket(slot, record.id), operation);
  operation.onProgress?.({ phase: 'mounting' });
  const keyfiles = [credentials.keyfiles, protection?.keyfiles, operation.defaultKeyfiles?.()].flatMap(
    (paths) => paths ?? [],
  );
  const spec: ServerSpec = {
    facts: factsOf(volume, layout, slot, options),
    layout,
    options,
    record: { ...record, guarded, lentTo: options.keptFromUser ? undefined : sudoUser()?.uid },
    drive: driveOf(slot, options),
    sparse: isSparse(host.fd),
    amongKeyfiles: isAmong(dirname(realpathSync(host.path)), keyfiles),
    owner: actingUser(),
    searchPath: searchPathFor(options),
    crypto: cryptoConfiguration(),
    timestamps: lock.timestamps,
  };
  return await server.hand(spec, host.fd, claim.fd, key);
}

async function serve(lock: LockedHost, claim: SlotClaim, wanted: MountRequest): Promise<MountedVolume> {
  const { operation } = lock;
  const directory = prepareDirectory(wanted, claim);
  const request = { ...wanted, directory, nbdSocket: wanted.nbdSocket && resolve(wanted.nbdSocket) };
  const guarded = needsGuard(request);
  const server = new StartingServer({ guarded });
  // When this process is root, the privileged helper needs no prompt, so it starts while the key is being derived. A
  // failure to start is reported when the helper is first used.
  const helper =
    guarded && process.getuid?.() === 0
      ? setTimeout(() => operation.elevation?.channel(operation).catch(logFailure('starting the helper early')))
      : undefined;
  try {
    const outcome = await handOver(lock, claim, request, server);
    if ('failure' in outcome) throw fromFailure(outcome.failure);
    for (const notice of outcome.notices) operation.onNotice?.(notice);
    return outcome.volume;
  } finally {
    clearTimeout(helper);
    server.close();
  }
}

/**
 * Mounts a volume, and resolves to its status once it can be used. The volume stays mounted when this process ends.
 * Throws 'no-header-matched' if the credentials open nothing, 'slot-in-use' or 'no-free-slot', 'backend-unavailable',
 * and the errors of `openVolume`, `prepareDirectory`, the privileged helper and the server.
 */
export async function mountVolume(wanted: MountRequest, caller: Operation = {}): Promise<MountedVolume> {
  const request = withNamedSlot({
    ...wanted,
    filesystemOptions: await driverOptions(wanted.filesystemOptions),
    backend: wanted.noKernelCrypto && wanted.backend === 'dm' ? undefined : wanted.backend,
  });
  const operation = request.noAdmin ? { ...caller, elevation: new Elevation('never') } : caller;
  checkAttachable(request);
  const { path, force, updateTimestamps } = request;
  const intent = request.readOnly ? 'mount-read-only' : 'mount';
  using lock = await lockHost(path, { intent, force, updateTimestamps }, operation);
  let claim: SlotClaim | undefined;
  try {
    claim = claimSlot(slotsToTry(request));
    const volume = await serve(lock, claim, { ...request, readOnly: !lock.writable });
    if (volume.readOnly && !request.readOnly && isHiddenSystem()) {
      operation.onNotice?.({ code: 'hidden-system-read-only' });
    } else if (!lock.writable && !request.readOnly) {
      operation.onNotice?.({ code: 'host-read-only' });
    }
    return volume;
  } catch (error) {
    // If a crashed server left something attached, its record is kept, so that the slot shows as lost and can be freed.
    if (claim && !holdsSomething(readRecord(claim.slot))) {
      removeLeftovers(claim.slot, claim.record);
      removeSlotFolder(claim.slot);
    }
    throw error;
  } finally {
    if (claim) closeSync(claim.fd);
  }
}
