// System-wide shortcuts on Wayland, where only the desktop sees the keys. Electron's own use of the portal leaves GNOME
// out, and names neither the action nor the key to other desktops.
import { connectToSessionBus } from './bus';

/** The portal grants shortcuts only to a reverse-DNS name that has a desktop file. */
export const APPLICATION_ID = 'org.coffer.Coffer';

const PORTAL = { destination: 'org.freedesktop.portal.Desktop', path: '/org/freedesktop/portal/desktop' };
const REGISTRY = { ...PORTAL, interface: 'org.freedesktop.host.portal.Registry' };
const SHORTCUTS = { ...PORTAL, interface: 'org.freedesktop.portal.GlobalShortcuts' };
const RESPONSE = { sender: PORTAL.destination, interface: 'org.freedesktop.portal.Request', member: 'Response' };

/** The portal's names for modifiers, and XKB's for keys, where they are not Coffer's. */
const KEY_NAMES: Record<string, string> = {
  Ctrl: 'CTRL',
  Shift: 'SHIFT',
  Alt: 'ALT',
  Super: 'LOGO',
  Backspace: 'BackSpace',
  Enter: 'Return',
  Space: 'space',
  PageUp: 'Prior',
  PageDown: 'Next',
  PrintScreen: 'Print',
  nummult: 'KP_Multiply',
  numadd: 'KP_Add',
  numsub: 'KP_Subtract',
  numdec: 'KP_Decimal',
  numdiv: 'KP_Divide',
  ';': 'semicolon',
  '=': 'equal',
  ',': 'comma',
  '-': 'minus',
  '.': 'period',
  '/': 'slash',
  '`': 'grave',
  '[': 'bracketleft',
  '\\': 'backslash',
  ']': 'bracketright',
  "'": 'apostrophe',
};

function keyName(key: string): string {
  if (Object.hasOwn(KEY_NAMES, key)) return KEY_NAMES[key];
  return key.length === 1 ? key.toLowerCase() : key.replace(/^num/, 'KP_');
}

export interface PortalShortcut {
  /** The desktop remembers the user's choice of keys under this name. */
  id: string;
  description: string;
  /** The keys to propose, such as Ctrl+Alt+D. */
  keys: string;
  run(): unknown;
}

type Results = [name: string, variant: [signature: unknown, value: [unknown]]][];

const valueIn = <Value>(results: Results, wanted: string): Value | undefined =>
  results.find(([name]) => name === wanted)?.[1][1][0] as Value | undefined;

const textOptions = (options: Record<string, string>): unknown[] =>
  Object.entries(options).map(([name, value]) => [name, ['s', value]]);

/**
 * Asks the desktop for these shortcuts. It may ask the user, or refuse, and one without the portal does nothing.
 * Returns the function that gives them back.
 */
export function bindShortcuts(shortcuts: PortalShortcut[]): () => void {
  // The portal learns an application's name once for each connection, and ends its session when that closes.
  const bus = connectToSessionBus();
  const wanted = shortcuts.map(({ id, description, keys }) => [
    id,
    textOptions({ description, preferred_trigger: keys.split('+').map(keyName).join('+') }),
  ]);
  // Each request is answered by a signal, and only one is under way at a time.
  const answers: ((results: Results) => void)[] = [];
  bus.listen(RESPONSE, ([, results]) => answers.shift()?.(results as Results));
  function request(member: string, signature: string, ...body: unknown[]): Promise<Results> {
    void bus.call(SHORTCUTS, member, signature, ...body);
    return new Promise((resolve) => answers.push(resolve));
  }
  bus.listen({ sender: PORTAL.destination, interface: SHORTCUTS.interface, member: 'Activated' }, ([, pressed]) => {
    shortcuts.find(({ id }) => id === pressed)?.run();
  });

  async function bind(): Promise<void> {
    // An older portal has no registry, and takes the name from the process instead.
    await bus.call(REGISTRY, 'Register', 'sa{sv}', APPLICATION_ID, []);
    const created = await request('CreateSession', 'a{sv}', textOptions({ session_handle_token: 'coffer' }));
    const session = valueIn<string>(created, 'session_handle');
    if (!session) return;
    // Plasma keeps the shortcuts from one session to the next, and opens its settings whenever it is asked for any.
    const known = valueIn<[string][]>(await request('ListShortcuts', 'oa{sv}', session, []), 'shortcuts') ?? [];
    if (shortcuts.every(({ id }) => known.some(([knownId]) => knownId === id))) return;
    await request('BindShortcuts', 'oa(sa{sv})sa{sv}', session, wanted, '', []);
  }
  void bind();
  return () => bus.close();
}
