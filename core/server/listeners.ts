// The sockets on which a volume server answers.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { postBulletin, serveBulletin, type BulletinHandle } from '../../native/addon/bulletin';
import { listenUnix } from '../../native/addon/system';
import { BULLETIN_SOCKET, CONTROL_SOCKET, slotFolder, type SlotRecord } from '../slots/slot-folder';
import type { MountedVolume } from '../slots/state';
import { lentSlotFolder } from '../slots/teardown';
import { controlService, type ControlHandlers } from './control-server';
import { lentListeners } from './lending';
import { SlotKeeper } from './slot-keeper';

export interface ListenerOptions {
  slot: number;
  currentRecord(): SlotRecord;
  handlers: ControlHandlers;
  /** Runs each time that every request has had its answer. */
  onIdle(): void;
}

export class Listeners {
  private bulletins: BulletinHandle[] = [];
  private bulletinText = '';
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
    this.bulletinText = `${JSON.stringify(status)}\n`;
    for (const bulletin of this.bulletins) postBulletin(bulletin, this.bulletinText);
  }

  /** Called once the volume is closed, just before its slot is freed. */
  retire(): void {
    this.keeper.stop();
    this.bulletins = [];
  }

  /** Makes the sockets that have been removed, and says whether any had. */
  private restore(): boolean {
    const { slot, currentRecord } = this.options;
    const { lentTo } = currentRecord();
    if (lentTo && !existsSync(join(lentSlotFolder(lentTo, slot), CONTROL_SOCKET))) this.listenFor(lentTo);
    return this.listenInSlot();
  }

  /** Listens on those of the slot's sockets that are missing, and says whether any was. */
  private listenInSlot(): boolean {
    const { slot, handlers } = this.options;
    const [bulletin, control] = [BULLETIN_SOCKET, CONTROL_SOCKET].map((name) => join(slotFolder(slot), name));
    const missing = [bulletin, control].filter((path) => !existsSync(path));
    if (missing.includes(bulletin)) this.addBulletin(listenUnix(bulletin, false));
    if (missing.includes(control)) this.serveControl(listenUnix(control, false), handlers);
    return missing.length > 0;
  }

  /** For the user who ran sudo. */
  private listenFor(uid: number): void {
    const { control, bulletin } = lentListeners(uid, this.options.slot);
    const { status, flush, dismount } = this.options.handlers;
    this.serveControl(control, { status, flush, dismount: ({ force }) => dismount({ force: force === true }) });
    this.addBulletin(bulletin);
  }

  private addBulletin(listener: number): void {
    const bulletin = serveBulletin(listener);
    postBulletin(bulletin, this.bulletinText);
    this.bulletins.push(bulletin);
  }
}
