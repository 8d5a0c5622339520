import { contextBridge, ipcRenderer, webUtils } from 'electron';
import { wipeSecrets } from '../shared/wipe';
import { CALL_CHANNEL, EVENT_CHANNEL, type Bridge } from './contract';

const bridge: Bridge = {
  call(message) {
    const reply = ipcRenderer.invoke(CALL_CHANNEL, message);
    wipeSecrets(message);
    return reply;
  },
  listen(listener) {
    ipcRenderer.on(EVENT_CHANNEL, (_event, name: string, payload: unknown) => listener(name, payload));
  },
  pathOf: (file) => webUtils.getPathForFile(file),
};

contextBridge.exposeInMainWorld('coffer', bridge);
