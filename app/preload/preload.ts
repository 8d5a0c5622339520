import { contextBridge, ipcRenderer, webUtils } from 'electron';
import { wipeSecrets } from '../shared/wipe';
import { CALL_CHANNEL, EVENT_CHANNEL, REPLY_CHANNEL, type Bridge, type Reply } from './contract';

/** By a random ticket, since the ids of calls begin again when a page is reloaded. */
const waitingCalls = new Map<string, (reply: Reply<unknown>) => void>();

ipcRenderer.on(REPLY_CHANNEL, (_event, ticket: string, reply: Reply<unknown>) => {
  waitingCalls.get(ticket)?.(reply);
  waitingCalls.delete(ticket);
});

const bridge: Bridge = {
  call(message) {
    const ticket = crypto.getRandomValues(new Uint32Array(2)).join();
    ipcRenderer.send(CALL_CHANNEL, ticket, message);
    wipeSecrets(message);
    return new Promise((resolve) => waitingCalls.set(ticket, resolve));
  },
  listen(listener) {
    ipcRenderer.on(EVENT_CHANNEL, (_event, name: string, payload: unknown) => listener(name, payload));
  },
  pathOf: (file) => webUtils.getPathForFile(file),
};

contextBridge.exposeInMainWorld('coffer', bridge);
