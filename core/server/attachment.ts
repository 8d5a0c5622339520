// Everything that stands between a decrypted disk and the user: services, devices and mounts.
import type { ChildProcess } from 'node:child_process';
import { stopService, type DiskHandle, type ServiceHandle } from '../../native/addon/disk';
import type { KeysHandle } from '../../native/addon/keyring';
import { syncFilesystem } from '../../native/addon/system';
import { logFailure } from '../base/debug-log';
import { CofferError, errnoOf, reasonOf } from '../base/errors';
import type { Notice } from '../base/operation';
import { waitUntil } from '../base/wait';
import type { ServedFilesystem } from '../filesystem/fuse/serve';
import { probeFilesystem, type FilesystemType } from '../filesystem/probe';
import { HelperChannel } from '../os/helper-channel';
import { findHolders } from '../os/holders';
import { isPartOfDevice, mountTable } from '../os/kernel';
import { findMountCopies } from '../os/mount-namespaces';
import type { ServerSpec } from '../slots/server-spec';
import { guardSocket, writeRecord, type SlotRecord } from '../slots/slot-folder';
import { releaseGuarded, releaseUserMounts } from '../slots/teardown';
import { blockDeviceOf } from '../volume/disk';
import { writeBack } from './write-back';

/** The signal on which native/shim/driver.cc ends a driver. SIGTERM would kill one that is closing its filesystem. */
const END_DRIVER_SIGNAL = 'SIGWINCH';

export interface Source {
  disk: DiskHandle;
  hostFd: number;
  /** The master keys. They are kept only for dm-crypt, which needs them again after a check of the filesystem. */
  keys?: KeysHandle;
}

/** Holds the services, devices and mounts that a backend has set up for one disk, and releases them. */
export class Attachment {
  readonly disk: DiskHandle;
  readonly record: SlotRecord;
  readonly services: ServiceHandle[] = [];
  readonly notices: Notice[] = [];
  builtIn?: ServedFilesystem;
  /** fuse2fs or ntfs-3g, when it runs as the user. */
  driver?: ChildProcess;
  filesystem?: string;
  /** The kernel's name for a dm-crypt device, such as /dev/dm-0. */
  mappedNode?: string;
  released = false;
  /** Whether NTFS's dirty flag was set for this mount. See ntfs-mark.ts. */
  hasNtfsMark = false;
  /** Why the built-in driver could not write its last changes. */
  unsaved?: string;
  private channel?: HelperChannel;
  /** The major:minor of the mounted filesystem, which its copies in sandboxes have too. */
  private filesystemNumber?: string;

  constructor(
    /** The server's own, or a read-only copy of it when the filesystem must not be written. */
    public spec: ServerSpec,
    readonly source: Source,
    id: string,
  ) {
    this.disk = source.disk;
    this.record = { ...structuredClone(spec.record), id, serverPid: process.pid };
  }

  /**
   * The volume's first mount point. It is undefined after an unmount by hand, since files that were saved in the folder
   * would then not be encrypted.
   */
  get directory(): string | undefined {
    return this.mountPoints()[0];
  }

  /** Returns Coffer's own mount point first, then every other place where the volume's device is mounted. */
  mountPoints(): string[] {
    const { directory, device } = this.record;
    const mounts = mountTable();
    const own = mounts.filter(({ point }) => point === directory);
    // Any user can make a FUSE mount that gives a device as its source.
    const others = mounts.filter(
      ({ source, type }) =>
        device && (isPartOfDevice(source, device) || source === this.mappedNode) && !/^fuse(\.|$)/.test(type),
    );
    return [...new Set([...own, ...others].map(({ point }) => point))];
  }

  probe(): FilesystemType | undefined {
    return probeFilesystem(blockDeviceOf(this.disk));
  }

  /**
   * Returns the connection to the guard, the root process that sets up this volume's devices and mounts. Until the
   * guard has been sent `seal`, it undoes all its work as soon as the connection ends.
   */
  guard(): HelperChannel {
    this.channel ??= HelperChannel.connect(guardSocket(this.spec.facts.slot, this.record.id));
    return this.channel;
  }

  disconnectGuard(): void {
    this.channel?.close();
    this.channel = undefined;
  }

  /** Applies `change` to the slot's record, and stores the record. */
  note(change: Partial<SlotRecord>): void {
    writeRecord(this.spec.facts.slot, Object.assign(this.record, change));
  }

  markAttached(): void {
    this.filesystemNumber = mountTable().findLast(({ point }) => point === this.record.directory)?.number;
    this.note({ attached: true });
  }

  async flush(): Promise<void> {
    const { directory } = this;
    if (this.builtIn) await this.builtIn.commit();
    else if (directory) await syncFilesystem(directory);
  }

  /**
   * Unmounts the volume, detaches its devices and stops its services. Throws 'volume-busy-unknown' if a program is
   * using the volume and `force` is off. `guardReleased` says that the guard's part has already been undone.
   */
  async release(force: boolean, guardReleased: boolean): Promise<void> {
    const copies = this.filesystemNumber ? findMountCopies(this.filesystemNumber) : [];
    if (!force && this.copiesAreInUse(copies)) throw new CofferError('volume-busy-unknown');
    // The filesystem goes on running for those who hold it or a copy of it, with its changes still in memory.
    if ((force || copies.length > 0) && !this.spec.facts.readOnly) {
      // A filesystem that can no longer be written must still be dismounted. The disk reports what it has lost.
      for (const directory of this.mountPoints()) {
        await writeBack(directory).catch(logFailure('syncing before a dismount'));
      }
    }
    await releaseUserMounts(this.record, force, () => this.endDriver());
    if (!guardReleased) await releaseGuarded(this.spec.facts.slot, this.record, force);
    await this.stop();
  }

  /** Undoes, by force, whatever a failed mount had set up. */
  async abandon(): Promise<void> {
    await releaseUserMounts(this.record, true, () => this.endDriver()).catch(
      logFailure('unmounting after a failed mount'),
    );
    if (this.record.guarded) {
      await this.guard().call(['release', 1]).catch(logFailure('releasing the guard after a failed mount'));
    }
    this.disconnectGuard();
    await this.stop();
    this.note({ userMounts: [] });
  }

  /** Whether a sandbox's own copy of the mount is in use, which unmounting in this namespace would not notice. */
  private copiesAreInUse(copies: string[]): boolean {
    if (copies.length === 0) return false;
    // Such a volume ends by itself after its last mount, and a service may have been given one on purpose.
    if (this.spec.options.endsWithMount && !this.directory) return true;
    return findHolders(copies.filter((point) => point !== '/')).length > 0;
  }

  /** Has the driver write out what it has cached and end, although a sandbox or a program may still hold its mount. */
  private async endDriver(): Promise<void> {
    const { driver } = this;
    if (!driver) return;
    await waitUntil(() => {
      // Repeated, since a signal that lands just before the driver's next read is lost.
      driver.kill(END_DRIVER_SIGNAL);
      return (driver.exitCode ?? driver.signalCode) !== null;
    }, Infinity);
  }

  private async stop(): Promise<void> {
    this.released = true;
    await this.builtIn?.stop().catch((error: unknown) => {
      this.unsaved = errnoOf(error) ?? reasonOf(error);
    });
    await Promise.all(this.services.splice(0).map(stopService));
  }
}
