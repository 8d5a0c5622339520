// A volume that was mounted through sudo also answers to the user who ran sudo.
import { chmodSync, chownSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listenUnix } from '../../native/addon/system';
import { STATUS_SOCKET, CONTROL_SOCKET } from '../slots/slot-folder';
import { sudoSlotFolder } from '../slots/teardown';

/** Makes the control and status sockets for the user who ran sudo, in folders that stay root's. */
export function sudoListeners(uid: number, slot: number): { control: number; statusCache: number } {
  const folder = sudoSlotFolder(uid, slot);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const each of [folder, dirname(folder), dirname(dirname(folder))]) chmodSync(each, 0o755);
  const listen = (name: string): number => {
    const listener = listenUnix(join(folder, name), false);
    chownSync(join(folder, name), uid, 0);
    return listener;
  };
  return { control: listen(CONTROL_SOCKET), statusCache: listen(STATUS_SOCKET) };
}
