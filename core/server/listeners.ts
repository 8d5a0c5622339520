// The sockets on which a volume server answers.
import { postBulletin, serveBulletin, type BulletinHandle } from '../../native/addon/bulletin';
import { listenUnix } from '../../native/addon/system';
import { bulletinSocket, controlSocket, type SlotRecord } from '../slots/slot-folder';
import type { MountedVolume } from '../slots/state';
import { serveControl, type ControlHandlers } from './control-server';
import { lentListeners } from './lending';

export interface ListenerOptions {
  slot: number;
  currentRecord(): SlotRecord;
  handlers: ControlHandlers;
  /** Runs each time that every request has had its answer. */
  onIdle(): void;
}

export class Listeners {
  private bulletins: BulletinHandle[];

  constructor({ slot, currentRecord, handlers, onIdle }: ListenerOptions) {
    const { lentTo } = currentRecord();
    const listeners: Parameters<typeof serveControl>[0] = [[listenUnix(controlSocket(slot), false), handlers]];
    this.bulletins = [serveBulletin(listenUnix(bulletinSocket(slot), false))];
    if (lentTo) {
      const { control, bulletin } = lentListeners(lentTo, slot);
      const { status, flush, dismount } = handlers;
      listeners.push([control, { status, flush, dismount: ({ force }) => dismount({ force: force === true }) }]);
      this.bulletins.push(serveBulletin(bulletin));
    }
    serveControl(listeners, onIdle);
  }

  /** Sets the status that is given out while the server's main thread waits for the host. */
  publish(status: MountedVolume): void {
    for (const bulletin of this.bulletins) postBulletin(bulletin, `${JSON.stringify(status)}\n`);
  }

  /** Called once the volume is closed, just before its slot is freed. */
  retire(): void {
    this.bulletins = [];
  }
}
