// Restores a slot's folder, which holds a mounted volume's record and sockets, if the runtime folder is cleared.
import { closeSync, existsSync, fstatSync, openSync, rmSync, statSync, watch, type FSWatcher } from 'node:fs';
import type { Server } from 'node:net';
import { listenUnix, tryLock } from '../../native/addon/system';
import { logFailure } from '../base/debug-log';
import { SerialQueue } from '../base/queue';
import { HelperChannel } from '../os/helper-channel';
import { O_PATH } from '../os/mount-namespaces';
import { showPresence } from '../slots/presence';
import { announceSlot, guardSocket, readRecord, slotFolder, writeRecord, type SlotRecord } from '../slots/slot-folder';

/** How long to wait after a change, so that the program that is clearing the folder can finish. */
const RESTORE_DELAY_MILLISECONDS = 100;
/** The interval of the regular check, which finds what a watch misses, such as the renaming of a parent folder. */
const CHECK_MILLISECONDS = 2000;

/** Watches a slot's folder, and restores it with its record and sockets if it is removed. */
export class SlotKeeper {
  private readonly presence: Server;
  private timer?: NodeJS.Timeout;
  private folder?: { fd: number; watcher?: FSWatcher };
  /**
   * A descriptor of the socket file of the guard (the volume's root process). The socket can be reached through it even
   * after the file has been removed.
   */
  private guard?: { id: string; fd: number };
  private readonly restores = new SerialQueue();
  private stopped = false;

  constructor(
    private readonly slot: number,
    private readonly currentRecord: () => SlotRecord,
    /** Makes the server's own sockets where they are missing, and says whether any was. */
    private readonly restoreSockets: () => boolean,
  ) {
    this.presence = showPresence(slot);
    this.holdFolder();
    this.holdGuard();
    this.checkIn(CHECK_MILLISECONDS);
  }

  /** Stops restoring the slot's folder, so that it can be removed. */
  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
    this.folder?.watcher?.close();
    this.presence.close();
  }

  private checkIn(milliseconds: number): void {
    clearTimeout(this.timer);
    if (this.stopped) return;
    this.timer = setTimeout(() => {
      this.checkIn(CHECK_MILLISECONDS);
      // What fails now, perhaps because the cleaner is still at work, is tried again at the next check.
      this.restores.run(() => this.restore()).catch(logFailure('restoring the folder of a slot'));
    }, milliseconds);
  }

  private async restore(): Promise<void> {
    if (this.stopped) return;
    const record = this.currentRecord();
    const stored = readRecord(this.slot);
    // Another volume has been given the slot in the moment that it was missing. This one waits until it is free again.
    if (stored && stored.serverPid !== record.serverPid) return;
    if (!stored) writeRecord(this.slot, record);
    this.holdFolder();
    // The guard comes first, because a dismount can arrive as soon as the control socket is back.
    try {
      await this.restoreGuardSocket();
    } finally {
      if (!this.stopped && this.restoreSockets()) announceSlot(this.slot);
    }
  }

  /** Locks and watches the slot's present folder. The first one is locked already, through the command's descriptor. */
  private holdFolder(): void {
    const path = slotFolder(this.slot);
    if (!this.folder || fstatSync(this.folder.fd).ino !== statSync(path).ino) {
      const previous = this.folder;
      this.folder = { fd: openSync(path, 'r'), watcher: this.watchFolder(path) };
      previous?.watcher?.close();
      if (previous) closeSync(previous.fd);
    }
    tryLock(this.folder.fd, true);
  }

  private watchFolder(path: string): FSWatcher | undefined {
    const check = (): void => this.checkIn(RESTORE_DELAY_MILLISECONDS);
    try {
      return watch(path, check).on('error', check);
    } catch {
      // The user has run out of inotify watches, which leaves the regular check.
      return undefined;
    }
  }

  /** Opens the current guard's socket file, unless it is already open. A filesystem check starts a new guard. */
  private holdGuard(): void {
    const { id, guarded } = this.currentRecord();
    const path = guardSocket(this.slot, id);
    if (!guarded || this.guard?.id === id || !existsSync(path)) return;
    this.releaseGuard();
    this.guard = { id, fd: openSync(path, O_PATH) };
  }

  private releaseGuard(): void {
    if (this.guard) closeSync(this.guard.fd);
    this.guard = undefined;
  }

  private async restoreGuardSocket(): Promise<void> {
    this.holdGuard();
    if (!this.guard) return;
    const path = guardSocket(this.slot, this.guard.id);
    if (existsSync(path)) return;
    const channel = HelperChannel.connect(`/proc/self/fd/${this.guard.fd}`);
    let listener: number | undefined;
    let file: number | undefined;
    try {
      listener = listenUnix(path, true);
      file = openSync(path, O_PATH);
      await channel.call(['listen'], [listener]);
      [this.guard.fd, file] = [file, this.guard.fd];
    } catch (error) {
      rmSync(path, { force: true });
      throw error;
    } finally {
      channel.close();
      if (listener !== undefined) closeSync(listener);
      if (file !== undefined) closeSync(file);
    }
  }
}
