import { distFile } from '../bridge/pages';
import { postToWindow, type WindowRequest } from '../state/inbox';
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
  /** What the main window shows then, if not the same words as a warning. */
  inWindow?: WindowRequest;
  /** The notification is withdrawn when this resolves. */
  until?: Promise<unknown>;
  /** A button on the notification. */
  action?: { label: string; run(): unknown };
}

/** Holds what to run for each notification with a button, by the server's id for it. */
let actions: Map<unknown, () => unknown> | undefined;

function awaitAction(id: unknown, run: () => unknown): void {
  if (!actions) {
    const { interface: name, path } = SERVER;
    sessionBus().listen({ interface: name, path, member: 'ActionInvoked' }, ([invoked]) => actions?.get(invoked)?.());
    actions = new Map();
  }
  actions.set(id, run);
}

/**
 * Shows a desktop notification, and never throws. It uses D-Bus itself, because Electron's Notification cannot tell
 * whether there is a server or whether that reads markup.
 */
export async function notify(notification: Notification): Promise<void> {
  const { message, detail = '', important, inWindow, until, action } = notification;
  const bus = sessionBus();
  const capabilities = await bus.call<string[]>(SERVER, 'GetCapabilities');
  const body = capabilities?.includes('body-markup') ? escapeMarkup(detail) : detail;
  const icon = distFile('renderer', 'icons', 'coffer-64.png');
  // Transient: the desktop keeps no history of which volumes were open.
  const hints = important ? [] : [['transient', ['b', true]]];
  const timeout = important ? NEVER_EXPIRES : DEFAULT_TIMEOUT;
  const buttons = action ? ['action', action.label] : [];
  const id = await bus.call(
    SERVER,
    'Notify',
    'susssasa{sv}i',
    'Coffer',
    0,
    icon,
    message,
    body,
    buttons,
    hints,
    timeout,
  );
  if (id === undefined) {
    if (important) postToWindow(inWindow ?? { warning: { message, detail } });
    return;
  }
  if (action) awaitAction(id, action.run);
  void until?.then(() => bus.call(SERVER, 'CloseNotification', 'u', id));
}
