// The sockets on which a volume server answers.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { updateStatusCache, serveStatusCache, type StatusCacheHandle } from '../../native/addon/status-cache';
import { listenUnix } from '../../native/addon/system';
import { STATUS_SOCKET, CONTROL_SOCKET, slotFolder, type SlotRecord } from '../slots/slot-folder';
import type { MountedVolume } from '../slots/state';
import { sudoSlotFolder } from '../slots/teardown';
import { controlService, type ControlHandlers } from './control-server';
import { sudoListeners } from './sudo-listeners';
import { SlotKeeper } from './slot-keeper';

export interface ListenerOptions {
  slot: number;
  currentRecord(): SlotRecord;
  handlers: ControlHandlers;
  /** Runs each time that every request has had its answer. */
  onIdle(): void;
}

/** Serves a volume's control and status sockets, and makes them again if they are removed. */
export class Listeners {
  private statusCaches: StatusCacheHandle[] = [];
  private statusText = '';
  private readonly serveControl: ReturnType<typeof controlService>;
  private readonly keeper: SlotKeeper;

  constructor(private readonly options: ListenerOptions) {
    const { slot, currentRecord, onIdle } = options;
    this.serveControl = controlService(onIdle);
    this.listenInSlot();
    const { lentTo } = currentRecord();
    if (lentTo) this.listenFor(lentTo);
    this.keeper = new SlotKeeper(slot, currentRecord, () => this.restore());
  }

  /** Sets the status that is given out while the server's main thread waits for the host. */
  publish(status: MountedVolume): void {
    this.statusText = `${JSON.stringify(status)}\n`;
    for (const statusCache of this.statusCaches) updateStatusCache(statusCache, this.statusText);
  }

  /** Called once the volume is closed, just before its slot is freed. */
  retire(): void {
    this.keeper.stop();
    this.statusCaches = [];
  }

  /** Makes the sockets that have been removed, and says whether any had. */
  private restore(): boolean {
    const { slot, currentRecord } = this.options;
    const { lentTo } = currentRecord();
    if (lentTo && !existsSync(join(sudoSlotFolder(lentTo, slot), CONTROL_SOCKET))) this.listenFor(lentTo);
    return this.listenInSlot();
  }

  /** Listens on those of the slot's sockets that are missing, and says whether any was. */
  private listenInSlot(): boolean {
    const { slot, handlers } = this.options;
    const [statusCache, control] = [STATUS_SOCKET, CONTROL_SOCKET].map((name) => join(slotFolder(slot), name));
    const missing = [statusCache, control].filter((path) => !existsSync(path));
    if (missing.includes(statusCache)) this.addStatusCache(listenUnix(statusCache, false));
    if (missing.includes(control)) this.serveControl(listenUnix(control, false), handlers);
    return missing.length > 0;
  }

  /** Listens on a second pair of sockets for the user who ran sudo, who may only ask for status, flush and dismount. */
  private listenFor(uid: number): void {
    const { control, statusCache } = sudoListeners(uid, this.options.slot);
    const { status, flush, dismount } = this.options.handlers;
    this.serveControl(control, { status, flush, dismount: ({ force }) => dismount({ force: force === true }) });
    this.addStatusCache(statusCache);
  }

  private addStatusCache(listener: number): void {
    const statusCache = serveStatusCache(listener);
    updateStatusCache(statusCache, this.statusText);
    this.statusCaches.push(statusCache);
  }
}
