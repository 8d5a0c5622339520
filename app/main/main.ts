import { app, Menu } from 'electron';
import { join } from 'node:path';
import { languageFor } from '../text';
import { serveCalls } from './bridge/serve';
import { CALLS } from './calls';
import { confinePages, servePages } from './pages';
import { updateState } from './state';
import { openWindow } from './windows';

app.setPath('userData', join(app.getPath('appData'), 'Coffer', 'Chromium'));
Menu.setApplicationMenu(null);
confinePages();
serveCalls(CALLS);

void app.whenReady().then(() => {
  servePages();
  updateState({ language: languageFor(app.getPreferredSystemLanguages()[0] ?? 'en') });
  openWindow('main');
});
