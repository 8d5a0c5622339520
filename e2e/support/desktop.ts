// A desktop for one test: private buses with a mock logind, screen saver and notification server.
import fs from 'node:fs';
import { waitUntil } from '../../core/base/wait';
import { ON_DISPLAY } from './display';

const PYTHON = '/usr/bin/python3';
const SESSION = '/org/freedesktop/login1/session/c1';
const MOCK = 'org.freedesktop.DBus.Mock';

/** Waits up to a minute for `condition`, and throws after that. The benchmark uses it too, and has no `expect.poll`. */
export async function soon(condition) {
  if (!(await waitUntil(condition, 60_000))) throw new Error(`This never came true: ${condition}`);
}

/** Starts a bus that only the sandbox's programs use. */
export async function startBus(box, name: 'SESSION' | 'SYSTEM') {
  const address = `unix:path=${box.path(name)}`;
  box.env[`DBUS_${name}_BUS_ADDRESS`] = address;
  // No service folders, so that the bus starts nothing of the machine's own.
  const policy =
    '<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>';
  fs.writeFileSync(box.path(`${name}.conf`), `<busconfig><listen>${address}</listen>${policy}</busconfig>`);
  box.start('dbus-daemon', ['--nofork', `--config-file=${box.path(`${name}.conf`)}`]);
  await soon(() => fs.existsSync(box.path(name)));
}

/** Starts the buses and mocks for a sandbox, and returns functions that send their signals and read the notifications. */
export async function mockDesktop(box) {
  await startBus(box, 'SESSION');
  await startBus(box, 'SYSTEM');
  box.env.XDG_SESSION_ID = 'c1';
  box.start(PYTHON, ['-m', 'dbusmock', '--system', '--template', 'logind']);
  box.start(PYTHON, ['-m', 'dbusmock', '--template', 'notification_daemon', '--logfile', box.path('notifications')]);
  box.start(PYTHON, ['-m', 'dbusmock', 'org.freedesktop.ScreenSaver', '/ScreenSaver', 'org.freedesktop.ScreenSaver']);

  const call = (bus, name, path, invocation) =>
    box.shell(
      `${PYTHON} -c "import dbus; dbus.Interface(dbus.${bus}Bus().get_object('${name}', '${path}'), '${MOCK}').${invocation}"`,
    );
  const logind = (path, invocation) => call('System', 'org.freedesktop.login1', path, invocation);
  const addSession = () =>
    logind('/org/freedesktop/login1', `AddSession('c1', 'seat0', dbus.UInt32(${box.identity.uid ?? 0}), 'user', True)`);
  await soon(() =>
    addSession().then(
      () => true,
      () => false,
    ),
  );
  const manager = (signal) =>
    logind('/org/freedesktop/login1', `EmitSignal('org.freedesktop.login1.Manager', '${signal}', 'b', [True])`);

  return {
    lock: () =>
      logind(SESSION, `EmitSignal('org.freedesktop.login1.Session', 'Lock', '', dbus.Array([], signature='v'))`),
    screenSaver: () =>
      call('Session', 'org.freedesktop.ScreenSaver', '/ScreenSaver', `EmitSignal('', 'ActiveChanged', 'b', [True])`),
    logOut: () => logind(SESSION, `UpdateProperties('org.freedesktop.login1.Session', {'State': 'closing'})`),
    sleep: () => manager('PrepareForSleep'),
    shutDown: () => manager('PrepareForShutdown'),
    notifications: () => fs.readFileSync(box.path('notifications'), 'utf8'),
  };
}

/** Starts a session bus with a portal that grants every shortcut, and returns functions that read its calls and press one. */
export async function mockShortcutsPortal(box) {
  const name = 'org.freedesktop.portal.Desktop';
  const path = '/org/freedesktop/portal/desktop';
  const shortcuts = 'org.freedesktop.portal.GlobalShortcuts';
  await startBus(box, 'SESSION');
  box.env.DBUS_SYSTEM_BUS_ADDRESS = ON_DISPLAY.DBUS_SYSTEM_BUS_ADDRESS;
  box.start(PYTHON, ['-m', 'dbusmock', '--logfile', box.path('portal'), name, path, shortcuts]);
  async function script(lines) {
    const start = `import dbus; mock = dbus.Interface(dbus.SessionBus().get_object('${name}', '${path}'), '${MOCK}')`;
    return (await box.run(PYTHON, ['-c', [start, ...lines].join('\n')])).status === 0;
  }
  const respond =
    "self.EmitSignal('org.freedesktop.portal.Request', 'Response', 'ua{sv}', [0, {'session_handle': '/s'}])";
  await soon(() =>
    script([
      "mock.AddMethod('org.freedesktop.host.portal.Registry', 'Register', 'sa{sv}', '', '')",
      `mock.AddMethod('', 'CreateSession', 'a{sv}', 'o', "${respond}; ret = '/request'")`,
      `mock.AddMethod('', 'ListShortcuts', 'oa{sv}', 'o', "${respond}; ret = '/request'")`,
      `mock.AddMethod('', 'BindShortcuts', 'oa(sa{sv})sa{sv}', 'o', "ret = '/request'")`,
    ]),
  );
  return {
    calls: () => fs.readFileSync(box.path('portal'), 'utf8'),
    press: (id) => script([`mock.EmitSignal('', 'Activated', 'os', [dbus.ObjectPath('/s'), '${id}'])`]),
  };
}
