// The first step of the gate, the checks that every operation on a volume passes: open and lock the host (the file or
// device that holds the volume), and apply the rules on its state.
import { closeSync, realpathSync } from 'node:fs';
import { deviceGeometry, tryLock } from '../../../native/addon/system';
import { CofferError, hasCode, withFileErrors } from '../../base/errors';
import { withKeyfileCache, type Operation } from '../../base/operation';
import { waitUntil } from '../../base/wait';
import { describeDevice, type HostDevice } from '../../os/devices';
import { isSparse, spaceOwed } from '../../os/sparse';
import { otherOpeners, otherWriters, type OtherUse } from '../../os/writers';
import { listVolumes } from '../../slots/list';
import { slotLabel } from '../../slots/names';
import type { Timestamps } from '../../slots/server-spec';
import type { MountedVolume } from '../../slots/state';
import { identityOf, openHostFile, statHost, type Host } from '../host';
import { requireSameDisk } from '../location';
import { applyTimestamps, readTimestamps } from '../timestamps';
import { resolveVolumePath } from '../volume-id';
import { RULES } from './rules';
import { judge, type Finding, type GateRequest } from './verdicts';

/**
 * A path, "ID:" with a Volume ID, or a host that is open already. The caller is responsible for checking an open host.
 */
export type HostSource = string | Host;

/** udev locks a device for a moment whenever someone has written to it. */
const DEVICE_LOCK_MILLISECONDS = 2000;
/** With this much room, an operation on a sparse container cannot run out of it in the middle of a step. */
const WORKING_ROOM_BYTES = 256 * 1024 * 1024;

/**
 * A host that has passed the gate. Disposing of it wipes the keyfiles that were read. If the gate opened the host, it
 * also sets the container's timestamps and closes it.
 */
export class LockedHost implements Disposable {
  /** The caller's operation, with a keyfile cache. */
  readonly operation: Operation & Disposable;
  /** Absent for a device. */
  readonly timestamps?: Timestamps;

  constructor(
    readonly host: Host,
    readonly request: GateRequest,
    readonly writable: boolean,
    private readonly ownsDescriptor: boolean,
    caller: Operation,
  ) {
    this.operation = withKeyfileCache(caller);
    const hidesWrites = request.updateTimestamps === undefined ? caller.preserveTimestamps : !request.updateTimestamps;
    this.timestamps = readTimestamps(host.fd, hidesWrites === true);
  }

  /**
   * Keeps the container's modification time unchanged, since a time that moves while the outer volume stays the same
   * would reveal a hidden one. Returns whether this changed the setting, in which case the user has to be told that
   * backup programs may miss the writes.
   */
  hideWritesToHiddenVolume(): boolean {
    if (!this.writable || !this.timestamps || this.timestamps.hideWrites || this.request.updateTimestamps) return false;
    this.timestamps.hideWrites = true;
    return true;
  }

  [Symbol.dispose](): void {
    this.operation[Symbol.dispose]();
    if (!this.ownsDescriptor) return;
    if (this.writable && this.timestamps) applyTimestamps(this.host.fd, this.timestamps);
    closeSync(this.host.fd);
  }
}

/** The mount of the volume at `path`, if it has one. Throws the errors of `statHost` and `fileError`. */
export async function mountOf(path: string): Promise<MountedVolume | undefined> {
  const identity = await withFileErrors(path, () => identityOf(statHost(path)));
  return (await listVolumes()).find(({ hostIdentity }) => hostIdentity === identity);
}

async function findMount(path: string): Promise<Finding | undefined> {
  const volume = await mountOf(path);
  if (!volume) return undefined;
  const location = volume.directory ?? volume.device ?? '';
  const details = { path, drive: slotLabel(volume.slot), location, slot: volume.slot };
  return { error: new CofferError('already-mounted', details) };
}

function findDeviceUse(path: string, device?: HostDevice): Finding | undefined {
  if (!device?.use) return undefined;
  return { error: new CofferError(device.use === 'system' ? 'device-is-system' : 'device-in-use', { path }) };
}

function findingOfUse(path: string, use: OtherUse | undefined): Finding | undefined {
  if (!use) return undefined;
  if (use.programs.length === 0) return { error: new CofferError('host-in-use', { path }) };
  return { error: new CofferError('host-open', { path, programs: use.programs.join(', ') }) };
}

async function findLackOfSpace(host: Host, mostNeeded: number): Promise<Finding | undefined> {
  if (!isSparse(host.fd)) return undefined;
  const { owed, free } = await spaceOwed(host.fd);
  const size = Math.min(owed, mostNeeded);
  return size > free ? { error: new CofferError('not-enough-space', { size, free }) } : undefined;
}

/**
 * Applies the rules that need no descriptor and no password, so that a wizard can refuse a place before it asks for a
 * password. Returns whether the host may only be read. Throws 'disk-changed', 'already-mounted', 'device-in-use',
 * 'device-is-system', 'device-has-partitions', 'write-protected' and the errors of `fileError`.
 */
export function checkHost(path: string, request: GateRequest, operation: Operation = {}): Promise<boolean> {
  return withFileErrors(path, async () => {
    requireSameDisk(path, request.expectedDisk);
    statHost(path);
    const device = describeDevice(path);
    await judge('mounted', request, operation, () => findMount(path));
    await judge('device-in-use', request, operation, () => findDeviceUse(path, device));
    await judge('device-partitioned', request, operation, () =>
      device?.hasPartitions ? { error: new CofferError('device-has-partitions', { path }) } : undefined,
    );
    const verdict = await judge('write-protected', request, operation, () =>
      device?.readOnly ? { error: new CofferError('write-protected', { path }) } : undefined,
    );
    return verdict === 'read-only';
  });
}

/** Opens the host for writing. Returns undefined if that is denied and the rules let the operation go on read-only. */
async function openForWriting(path: string, request: GateRequest, operation: Operation): Promise<Host | undefined> {
  try {
    const host = await openHostFile(path, true, operation, RULES[request.intent].mounted === 'go');
    if (!host.isDevice || !deviceGeometry(host.fd).readOnly) return host;
    closeSync(host.fd);
    throw new CofferError('write-protected', { path });
  } catch (error) {
    if (!hasCode(error, 'write-protected', 'access-denied')) throw error;
    await judge('write-protected', request, operation, () => ({ error }));
    return undefined;
  }
}

async function lockPath(path: string, wanted: GateRequest, operation: Operation): Promise<LockedHost> {
  const rules = RULES[wanted.intent];
  const isProtected = await checkHost(path, wanted, operation);
  const realPath = realpathSync(path);
  const wantsWriting = rules.access === 'write' && !isProtected;
  // Other writers are looked for before this process opens the host for writing, since it would count as one of them.
  const writers = rules['open-for-writing'] === 'go' ? undefined : await otherWriters(realPath);
  const forWriting = wantsWriting ? await openForWriting(path, wanted, operation) : undefined;
  const host = forWriting ?? (await openHostFile(path, false, operation));
  const writable = forWriting !== undefined;
  // Only a mount goes on with a host that it cannot write to.
  const request: GateRequest =
    rules.access === 'write' && !writable ? { ...wanted, intent: 'mount-read-only' } : wanted;
  try {
    const patience = host.isDevice ? DEVICE_LOCK_MILLISECONDS : 0;
    const hasLock = rules.access === 'peek' || (await waitUntil(() => tryLock(host.fd, writable), patience));
    await judge('locked', request, operation, () =>
      hasLock ? undefined : { error: new CofferError('host-in-use', { path }) },
    );
    await judge('open-for-writing', request, operation, () => findingOfUse(path, writers));
    await judge('open-elsewhere', request, operation, async () =>
      findingOfUse(path, await otherOpeners(host.fd, realPath)),
    );
    await judge('holes-exceed-space', request, operation, () => findLackOfSpace(host, Infinity));
    await judge('low-on-space', request, operation, () => findLackOfSpace(host, WORKING_ROOM_BYTES));
    return new LockedHost(host, request, writable, true, operation);
  } catch (error) {
    closeSync(host.fd);
    throw error;
  }
}

/**
 * Opens and locks a host without reading a header, for example to encrypt a plain partition. The lock lasts until the
 * last copy of the descriptor is closed. Where the rules for the intent refuse the host's state, it throws the errors
 * of `checkHost`, 'host-in-use', 'host-open' or 'not-enough-space'.
 */
export async function lockHost(source: HostSource, request: GateRequest, operation: Operation): Promise<LockedHost> {
  if (typeof source !== 'string') {
    return new LockedHost(source, request, RULES[request.intent].access === 'write', false, operation);
  }
  const path = await resolveVolumePath(source, operation);
  return withFileErrors(path, () => lockPath(path, request, operation));
}
