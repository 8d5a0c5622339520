import { distFile } from '../bridge/pages';
import { postToWindow } from '../state/inbox';
import { sessionBus } from './bus';

const SERVER = {
  destination: 'org.freedesktop.Notifications',
  path: '/org/freedesktop/Notifications',
  interface: 'org.freedesktop.Notifications',
};
const DEFAULT_TIMEOUT = -1;
const NEVER_EXPIRES = 0;

const escapeMarkup = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

interface Notification {
  message: string;
  detail?: string;
  /** An important notification stays until it is dismissed. If the desktop cannot show it, the main window does. */
  important?: boolean;
}

/**
 * Shows a desktop notification, and never throws. It uses D-Bus itself, because Electron's Notification cannot tell
 * whether there is a server or whether that reads markup.
 */
export async function notify({ message, detail = '', important }: Notification): Promise<void> {
  const bus = sessionBus();
  const capabilities = await bus.call<string[]>(SERVER, 'GetCapabilities');
  const body = capabilities?.includes('body-markup') ? escapeMarkup(detail) : detail;
  const icon = distFile('renderer', 'icons', 'coffer-64.png');
  // Transient: the desktop keeps no history of which volumes were open.
  const hints = important ? [] : [['transient', ['b', true]]];
  const timeout = important ? NEVER_EXPIRES : DEFAULT_TIMEOUT;
  const id = await bus.call(SERVER, 'Notify', 'susssasa{sv}i', 'Coffer', 0, icon, message, body, [], hints, timeout);
  if (id === undefined && important) postToWindow({ warning: { message, detail } });
}
