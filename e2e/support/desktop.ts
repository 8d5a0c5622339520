// A desktop for one test: private buses with a mock logind, screen saver and notification server.
import fs from 'node:fs';
import { vi } from 'vitest';

const PYTHON = '/usr/bin/python3';
const SESSION = '/org/freedesktop/login1/session/c1';
const MOCK = 'org.freedesktop.DBus.Mock';

export async function mockDesktop(box) {
  for (const name of ['SESSION', 'SYSTEM']) {
    const address = (box.env[`DBUS_${name}_BUS_ADDRESS`] = `unix:path=${box.path(name)}`);
    // No service folders, so that the bus starts nothing of the machine's own.
    const policy =
      '<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>';
    fs.writeFileSync(box.path(`${name}.conf`), `<busconfig><listen>${address}</listen>${policy}</busconfig>`);
    box.start('dbus-daemon', ['--nofork', `--config-file=${box.path(`${name}.conf`)}`]);
    await vi.waitFor(() => fs.statSync(box.path(name)), 20_000);
  }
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
  await vi.waitFor(addSession, 60_000);
  const manager = (signal) =>
    logind('/org/freedesktop/login1', `EmitSignal('org.freedesktop.login1.Manager', '${signal}', 'b', [True])`);

  return {
    lock: () =>
      logind(SESSION, `EmitSignal('org.freedesktop.login1.Session', 'Lock', '', dbus.Array([], signature='v'))`),
    screenSaver: () =>
      call('Session', 'org.freedesktop.ScreenSaver', '/ScreenSaver', `EmitSignal('', 'ActiveChanged', 'b', [True])`),
    sleep: () => manager('PrepareForSleep'),
    shutDown: () => manager('PrepareForShutdown'),
    notifications: () => fs.readFileSync(box.path('notifications'), 'utf8'),
  };
}
