// The volume that holds an existing backup: opening it, knowing it for the right one, and making room in it.
import { CofferError, errnoOf, hasCode } from '../base/errors';
import type { FileReader } from '../files/entries';
import { bytesNeeded, filesystemOf, type WritableFilesystem } from '../files/fit';
import { editFiles } from '../files/open';
import { totalsOf } from '../files/scan';
import { withVolumeFiles } from '../files/volume-files';
import { KIB, MIB } from '../filesystem/bytes';
import { Overlay } from '../filesystem/journal/overlay';
import { probeFilesystem } from '../filesystem/probe';
import type { Credentials } from '../format/credentials';
import { DEFAULT_KDF, KDFS } from '../format/kdf';
import { roundUp } from '../format/layout';
import { expandOn } from '../rewrite/expand';
import { changeCredentialsOn } from '../volume/change';
import { blockDeviceOf } from '../volume/disk';
import { openVolumeOn, type LockedHost, type Volume } from '../volume/gate';
import { inspectLocation } from '../volume/location';
import { allFolders, type FolderPlan } from './plan';
import { isSameSource, readRecord, type BackupRecord } from './record';
import { isCopyOf, type Source } from './source';

/** The source's credentials as a backup has them. A TrueCrypt volume's backup is a VeraCrypt one. */
export function credentialsForBackup(credentials: Credentials, { volume }: Source): Credentials {
  const { kdf } = volume.opened;
  const { pim = 0, keyfiles = [] } = credentials;
  return { ...credentials, pim, keyfiles, kdf: KDFS[kdf].openOnly ? DEFAULT_KDF : kdf, trueCrypt: false };
}

/** An open backup. Disposing of it wipes its keys, and leaves the lock to the caller. */
export class Destination implements AsyncDisposable {
  private constructor(
    public volume: Volume,
    /** What opens it at present. */
    public credentials: Credentials,
    /** Whether it opened with the source's present credentials. */
    readonly isInStep: boolean,
  ) {}

  /**
   * Opens the backup with the source's credentials, or else with `others`. Throws 'backup-credentials-needed' if there
   * are no others, 'backup-credentials-wrong', and the errors of `openVolumeOn`.
   */
  static async open(lock: LockedHost, source: Source, own: Credentials, others?: Credentials): Promise<Destination> {
    const { kind } = source.volume.opened;
    // A change of the key derivation alone needs no question.
    for (const credentials of [own, others ?? { ...own, kdf: undefined }]) {
      try {
        const volume = await openVolumeOn(lock, credentials, { kind });
        return new Destination(volume, { ...credentials, kdf: volume.opened.kdf }, credentials === own);
      } catch (error) {
        if (!hasCode(error, 'no-header-matched')) throw error;
      }
    }
    throw new CofferError(others ? 'backup-credentials-wrong' : 'backup-credentials-needed', { path: lock.host.path });
  }

  /** The filesystem in it. Throws 'backup-destination-foreign' for one that Coffer would not have put there. */
  async filesystem(): Promise<WritableFilesystem> {
    const type = await this.volume.withDisk((disk) => probeFilesystem(blockDeviceOf(disk)));
    const filesystem = filesystemOf(type);
    if (!filesystem) throw this.foreign();
    return filesystem;
  }

  /** Runs `use` on its files, which it can only read. Throws 'backup-damaged' if they cannot be read. */
  withFiles<Result>(use: (files: FileReader) => Promise<Result>): Promise<Result> {
    return withVolumeFiles(this.volume, undefined, (files) =>
      use(files).catch((error: unknown) => {
        throw errnoOf(error) ? new CofferError('backup-damaged', {}, { cause: error }) : error;
      }),
    );
  }

  /**
   * Returns its record, once that shows it to be this source's backup. An empty hidden volume has none, and becomes
   * one. Throws 'backup-destination-foreign' for any other volume.
   */
  async recognize(source: Source, sourceCredentials: Credentials): Promise<BackupRecord | undefined> {
    await this.filesystem();
    return this.withFiles(async (files) => {
      const record = await readRecord(files);
      if (record && isSameSource(record.source, source.identity)) {
        if (await isCopyOf(record.source, source, sourceCredentials)) throw this.foreign();
        return record;
      }
      const { entries, incomplete } = await files.list(files.root);
      const isEmpty = !incomplete && entries.every(({ name }) => name === 'lost+found');
      if (isEmpty && this.volume.opened.kind === 'hidden') return undefined;
      throw this.foreign();
    });
  }

  /** Gives both of its headers the source's credentials. Throws as `changeCredentialsOn` does. */
  async adopt(next: Credentials, beforeWriting: (volumeId: string) => void): Promise<void> {
    const { host, operation } = this.volume;
    const change = { current: this.credentials, next, replacesSecurityKeyfile: true, beforeWriting };
    await changeCredentialsOn(host, change, operation);
    this.credentials = next;
    await this.reopen();
  }

  /**
   * Expands it if the plan may not fit, and returns whether it did. A hidden volume cannot grow. Throws
   * 'not-enough-space' and the other errors of `expandOn`.
   */
  async makeRoomFor(plan: FolderPlan): Promise<boolean> {
    const { host, opened, operation } = this.volume;
    if (opened.kind === 'hidden' || host.isDevice) return false;
    const least = await this.shortfallFor(plan);
    if (least <= 0) return false;
    // Some room to spare saves the next runs from growing it again, as far as the disk has that room.
    const generous = least + Math.max(host.size / 4, 16 * MIB);
    const growth = Math.max(Math.min(generous, inspectLocation(host.path).maxSize - MIB), least);
    await expandOn(
      host,
      { credentials: this.credentials, size: roundUp(Math.ceil(host.size + growth), MIB) },
      operation,
    );
    await this.reopen();
    return true;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.volume[Symbol.asyncDispose]();
  }

  private foreign(): CofferError {
    return new CofferError('backup-destination-foreign', { path: this.volume.host.path });
  }

  private async reopen(): Promise<void> {
    const { lock, opened } = this.volume;
    await this.volume[Symbol.asyncDispose]();
    this.volume = await openVolumeOn(lock, this.credentials, { kind: opened.kind });
  }

  /** By how many bytes the container has to grow to be sure to hold the plan's files and the transaction's journal. */
  private async shortfallFor(plan: FolderPlan): Promise<number> {
    const filesystem = await this.filesystem();
    const space = await this.volume.withDisk(async (disk) => {
      using scratch = new Overlay(blockDeviceOf(disk));
      await using files = await editFiles(scratch, this.volume.operation);
      return await files.space();
    });
    const folders = allFolders(plan);
    const added = folders.flatMap(({ add }) => add);
    const { files, folders: newFolders, bytes } = totalsOf(added);
    const changes = folders.reduce((sum, { retire, retouch }) => sum + retire.length + retouch.length, 0);
    const newEntries = files + newFolders + folders.length + 4;
    const journal = 8 * KIB * (changes + folders.length) + KIB * newEntries + bytes / 256 + MIB;
    const needed = bytesNeeded(filesystem, added, space.blockBytes) + folders.length * 2 * space.blockBytes + journal;
    const forBytes = needed - space.freeBytes;
    // ext gains room for files only with each whole group of blocks.
    const lacksFiles = space.bytesPerFile > 0 && newEntries > space.freeFiles;
    const forFiles = lacksFiles ? (newEntries - space.freeFiles) * space.bytesPerFile + 8 * space.blockBytes ** 2 : 0;
    const shortfall = Math.max(forBytes, forFiles);
    // The filesystem's own tables take their share of the new space.
    return shortfall > 0 ? shortfall * 1.15 + 8 * MIB : 0;
  }
}
