// The gate, through which every operation opens a volume. It locks the host (the file or device), reads each keyfile
// once, finds the header, and applies the rules in rules.ts for what the caller intends. An operation then works on the
// `Volume`, and checks none of that itself.
import type { DiskHandle } from '../../../native/addon/disk';
import type { NewCredentials, Operation } from '../../base/operation';
import type { Credentials } from '../../format/credentials';
import { dataAreaOf, isUnfinished } from '../../format/header';
import type { Derivation } from '../../format/kdf';
import type { Extent } from '../../format/layout';
import { partitionPlace } from '../../os/devices';
import { withDisk, withPlainDisk } from '../disk';
import { wipeOpened, type OpenedHeader } from '../header-search';
import { peekAt, type Host } from '../host';
import { unlock, type UnlockOptions } from '../unlock';
import { volumeIdOf } from '../volume-id';
import { admitFilesystem } from './filesystem';
import { admitHeader, mendHeaders } from './header';
import { lockHost, type HostSource, type LockedHost } from './host';
import { admitInterruptions } from './interrupted';
import { RULES } from './rules';
import type { GateRequest } from './verdicts';

export { checkHost, lockHost, mountOf, type HostSource, type LockedHost } from './host';

export interface VolumeRequest extends GateRequest, Omit<UnlockOptions, 'system'> {
  /** Throws for a kind of volume that the operation cannot work on. It runs before anything is mended. */
  accept?(opened: OpenedHeader): void;
}

/** A volume that has passed the gate. Disposing of it wipes its keys and lets go of its host. */
export class Volume implements AsyncDisposable {
  readonly host: Host;
  readonly operation: Operation;
  /**
   * The key derivation that opens the volume from now on. An operation sets this before it writes headers with another.
   */
  derivation: Derivation;
  /** The credentials that a rewritten header has. An operation sets this before it changes them. */
  newCredentials?: NewCredentials;
  /** The gate has finished or rolled back an interrupted resize or repair. */
  wasInterrupted = false;
  private readonly previousId: string;

  constructor(
    readonly lock: LockedHost,
    readonly opened: OpenedHeader,
    private readonly ownsLock: boolean,
  ) {
    this.host = lock.host;
    this.operation = lock.operation;
    this.derivation = opened.derivation;
    this.previousId = volumeIdOf(lock.host);
  }

  /** Where the data lies in the host. */
  get area(): Extent {
    return dataAreaOf(this.opened.header, this.host.size);
  }

  /** Runs `use` on the decrypted data area. */
  withDisk<Result>(use: (disk: DiskHandle) => Promise<Result> | Result): Promise<Result> {
    return withDisk(this.host, this.opened, { ...this.area, readOnly: !this.lock.writable }, use);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    wipeOpened(this.opened);
    try {
      await this.reportRewrite();
    } finally {
      if (this.ownsLock) this.lock[Symbol.dispose]();
    }
  }

  /** Tells the caller if the primary header has changed. That changes the Volume ID, which favorites have to follow. */
  private async reportRewrite(): Promise<void> {
    if (!this.lock.writable || this.opened.kind !== 'normal') return;
    const volumeId = volumeIdOf(this.host);
    if (volumeId === this.previousId) return;
    const { kdf, pim, trueCrypt = false } = this.derivation;
    const rewrite = { path: this.host.path, previousVolumeId: this.previousId, volumeId, kdf, pim, trueCrypt };
    await this.operation.onHeaderRewritten?.(rewrite);
    if (this.newCredentials) await this.operation.onCredentialsChanged?.(this.host.path, this.newCredentials);
  }
}

async function admit(volume: Volume, accept?: VolumeRequest['accept']): Promise<Volume> {
  const { host, opened, operation, lock } = volume;
  const { request } = lock;
  const { inspection } = RULES[request.intent];
  try {
    const repairs = await admitHeader(host, opened, request, operation);
    accept?.(opened);
    if (!isUnfinished(opened.header) && !opened.header.reencrypting) {
      volume.wasInterrupted = await admitInterruptions(lock, opened);
    }
    if (opened.kind === 'hidden' && lock.hideWritesToHiddenVolume()) {
      operation.onNotice?.({ code: 'hidden-keeps-time' });
    }
    if (inspection) await volume.withDisk((disk) => admitFilesystem(disk, request.intent, inspection, operation));
    await mendHeaders(host, opened, repairs, operation);
    return volume;
  } catch (error) {
    await volume[Symbol.asyncDispose]();
    throw error;
  }
}

/** As `openVolume`, for a header that was found in some other way. It takes over `opened`, and leaves `lock` open. */
export function admitVolume(lock: LockedHost, opened: OpenedHeader): Promise<Volume> {
  return admit(new Volume(lock, opened, false));
}

/** Applies the rules on filesystems to a host that is not encrypted yet. Throws as `admitFilesystem` does. */
export async function admitPlainFilesystem(lock: LockedHost, intent: 'encrypt' | 'shrink-and-encrypt'): Promise<void> {
  const depth = RULES[intent].inspection!;
  await withPlainDisk(lock.host, (disk) => admitFilesystem(disk, intent, depth, lock.operation));
}

/**
 * Unlocks the host's header. For a Windows system partition, that header is on the disk, before the first partition.
 */
function findHeader(
  { host, operation }: LockedHost,
  credentials: Credentials,
  options: UnlockOptions,
): Promise<OpenedHeader> {
  const unlockOn = (holder: Host): Promise<OpenedHeader> => unlock(holder, credentials, options, operation);
  const disk = options.system ? partitionPlace(host.path)?.disk : undefined;
  return disk ? peekAt(disk, operation, unlockOn) : unlockOn(host);
}

/**
 * As `openVolume`, on a host that is locked already, and which stays so afterwards.
 * A mount uses this to refuse a bad folder or letter between the two steps, before the slow search for the header.
 */
export async function openVolumeOn(
  lock: LockedHost,
  credentials: Credentials,
  options: UnlockOptions,
): Promise<Volume> {
  const volume = new Volume(lock, await findHeader(lock, credentials, options), false);
  // A Windows system's header skips the checks: it describes the whole disk, and has no backup or conversion record.
  return options.system ? volume : admit(volume);
}

/**
 * Locks the host, unlocks the header and applies the rules for the request's intent. The caller disposes of the result.
 * Throws the errors of `unlock`, such as 'no-header-matched', if the credentials open nothing. Where the rules refuse,
 * it throws those of `lockHost`, `admitHeader`, `admitInterruptions` and `admitFilesystem`.
 */
export async function openVolume(
  source: HostSource,
  credentials: Credentials,
  request: VolumeRequest,
  caller: Operation,
): Promise<Volume> {
  const lock = await lockHost(source, request, caller);
  let opened: OpenedHeader;
  try {
    opened = await findHeader(lock, credentials, request);
  } catch (error) {
    lock[Symbol.dispose]();
    throw error;
  }
  return admit(new Volume(lock, opened, true), request.accept);
}
