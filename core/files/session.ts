// A volume that a program keeps open to read and write its files, as the library offers it.
import type { DiskHandle } from '../../native/addon/disk';
import { release } from '../../native/addon/load';
import { logFailure } from '../base/debug-log';
import { CofferError } from '../base/errors';
import { SerialQueue } from '../base/queue';
import type { BlockDevice } from '../filesystem/block-device';
import type { Credentials } from '../format/credentials';
import { blockDeviceOf, openDecryptedDisk } from '../volume/disk';
import { openVolume, type Volume } from '../volume/gate';
import { admitFilesystem } from '../volume/gate/filesystem';
import { systemError, type FileEditor } from './entries';
import { filesystemOf, type WritableFilesystem } from './fit';
import { openFiles, recognizeFilesystem, Transaction, withJournalFinished } from './open';
import { PathFinder } from './paths';
import { editableDeviceOf, filesystemLayoutOf } from './volume-files';

/** The reader is closed after this long without use, since its program would keep the caller's process from ending. */
const READER_IDLE_MILLISECONDS = 250;

async function familyOn(disk: DiskHandle): Promise<WritableFilesystem> {
  return filesystemOf(recognizeFilesystem(await withJournalFinished(blockDeviceOf(disk)))) ?? 'ext4';
}

/**
 * Changes happen one at a time, each as a transaction. Reads go on meanwhile, and see the files as they were until the
 * change is committed. After `close`, every call throws EBADF.
 */
export class FileSession {
  private readonly reads = new SerialQueue();
  private readonly changes = new SerialQueue();
  private readonly wholeDisk: DiskHandle;
  private filesystemDisk?: DiskHandle;
  private reader?: PathFinder;
  private idle?: NodeJS.Timeout;
  private closing?: Promise<void>;

  private constructor(private readonly volume: Volume) {
    const layout = { ...volume.area, readOnly: this.readOnly };
    this.wholeDisk = openDecryptedDisk(volume.host, volume.opened, layout);
  }

  /** Throws as `openVolume` does. */
  static async open(path: string, credentials: Credentials, readOnly: boolean): Promise<FileSession> {
    return new FileSession(
      await openVolume(path, credentials, { intent: readOnly ? 'read-files' : 'write-files' }, {}),
    );
  }

  get readOnly(): boolean {
    return !this.volume.lock.writable;
  }

  /** The size of the decrypted disk. */
  get size(): number {
    return this.volume.area.size;
  }

  /** Runs `use` on the files. Throws what it throws, and the errors of `openFiles`. */
  async read<Result>(use: (finder: PathFinder) => Promise<Result>): Promise<Result> {
    this.requireOpen();
    return this.reads.run(async () => {
      clearTimeout(this.idle);
      try {
        const disk = await this.diskOfFilesystem();
        this.reader ??= new PathFinder(await openFiles(blockDeviceOf(disk)), await familyOn(disk));
        return await use(this.reader);
      } finally {
        this.idle = setTimeout(() => this.closeIdleReader(), READER_IDLE_MILLISECONDS);
      }
    });
  }

  /**
   * Runs `edit`, and resolves once all its changes are on the disk. If it throws, there are none. Throws 'write-protected',
   * 'filesystem-unclean' and 'filesystem-hibernated', and the errors of `Transaction`.
   */
  async change(edit: (files: FileEditor, finder: PathFinder) => Promise<void>): Promise<void> {
    this.requireWritable();
    return this.changes.run(async () => {
      const disk = await this.withoutReader(async () => {
        const opened = await this.diskOfFilesystem();
        await admitFilesystem(opened, 'write-files', 'quick', this.volume.operation);
        return opened;
      });
      await using transaction = await Transaction.begin(editableDeviceOf(disk, this.volume.host));
      await edit(transaction.files, new PathFinder(transaction.files, await familyOn(disk)));
      await transaction.files.close();
      await this.withoutReader(() => transaction.commit(this.volume.host.flush));
    });
  }

  /** Reads the decrypted disk. */
  async readDisk(into: Uint8Array, offset: number): Promise<void> {
    this.requireOpen();
    return this.reads.run(() => this.rawDevice().read(into, offset));
  }

  /** Writes to the decrypted disk. The bytes are sure to be stored once `close` has resolved. */
  async writeDisk(from: Uint8Array, offset: number): Promise<void> {
    this.requireWritable();
    return this.changes.run(() =>
      this.withoutReader(async () => {
        // The write may change the partition table.
        this.releaseFilesystemDisk();
        this.rawDevice().write(from, offset);
      }),
    );
  }

  /** Waits for the calls that are under way, stores all writes, wipes the keys and lets go of the host. */
  close(): Promise<void> {
    this.closing ??= this.changes.run(() =>
      this.withoutReader(async () => {
        await using volume = this.volume;
        try {
          if (volume.lock.writable) await volume.host.flush();
        } finally {
          this.releaseFilesystemDisk();
          release(this.wholeDisk);
        }
      }),
    );
    return this.closing;
  }

  private requireOpen(): void {
    if (this.closing) throw systemError('EBADF');
  }

  private requireWritable(): void {
    this.requireOpen();
    if (this.readOnly) throw new CofferError('write-protected', { path: this.volume.host.path });
  }

  private rawDevice(): BlockDevice {
    return blockDeviceOf(this.wholeDisk);
  }

  private async diskOfFilesystem(): Promise<DiskHandle> {
    const { host, opened } = this.volume;
    this.filesystemDisk ??= openDecryptedDisk(host, opened, await filesystemLayoutOf(this.volume));
    return this.filesystemDisk;
  }

  private releaseFilesystemDisk(): void {
    if (this.filesystemDisk) release(this.filesystemDisk);
    this.filesystemDisk = undefined;
  }

  private closeIdleReader(): void {
    this.withoutReader(async () => {}).catch(logFailure('closing an idle reader'));
  }

  /** Runs `work` between two reads, with the reader closed, since what that remembers is about to become wrong. */
  private withoutReader<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.reads.run(async () => {
      clearTimeout(this.idle);
      await this.reader?.files[Symbol.asyncDispose]();
      this.reader = undefined;
      return work();
    });
  }
}
