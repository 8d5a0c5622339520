// What the user's session does, as logind and the screen saver announce it.
import { spawn, type ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import { logFailure } from '../../../core';
import { sessionBus, systemBus } from './bus';

export type SessionEvent = 'logOff' | 'lock' | 'screenSaver' | 'suspend';

const LOGIND = 'org.freedesktop.login1';
const MANAGER = { destination: LOGIND, path: '/org/freedesktop/login1', interface: `${LOGIND}.Manager` };
const SESSION = `${LOGIND}.Session`;
const SCREEN_SAVERS = ['freedesktop', 'gnome', 'cinnamon', 'mate', 'xfce'].map((maker) => `org.${maker}.ScreenSaver`);
const INHIBITORS = ['/usr/bin/systemd-inhibit', '/usr/bin/elogind-inhibit'];

let delayWanted: string | undefined;
let delay: ChildProcess | undefined;

/**
 * Takes logind's lock that delays sleep and shutdown, or releases it if there is no reason. The lock is a file
 * descriptor, which our D-Bus client cannot receive, so a child process holds it until its input closes.
 */
function holdDelay(reason: string | undefined): void {
  if (reason === undefined) {
    delay?.stdin?.destroy();
    delay = undefined;
    return;
  }
  const inhibitor = INHIBITORS.find(existsSync);
  if (delay || !inhibitor) return;
  const options = ['--what=sleep:shutdown', '--mode=delay', '--who=Coffer', `--why=${reason}`];
  delay = spawn(inhibitor, [...options, '/bin/cat'], { stdio: ['pipe', 'ignore', 'ignore'] });
  delay.on('error', logFailure('starting the sleep inhibitor'));
}

/**
 * With a reason, takes a logind lock that makes suspend and shutdown wait a few seconds for Coffer. With undefined,
 * releases it.
 */
export function delaySleep(reason: string | undefined): void {
  delayWanted = reason;
  holdDelay(reason);
}

let ownSession: string | undefined;

async function findOwnSession(): Promise<string | undefined> {
  const bus = systemBus();
  // "auto" is the user's graphical session, for a program that the desktop started as a service outside any session.
  return (
    (await bus.call<string>(MANAGER, 'GetSession', 's', process.env.XDG_SESSION_ID ?? 'auto')) ??
    (await bus.call<string>(MANAGER, 'GetSessionByPID', 'u', process.pid))
  );
}

/** Whether the user is logging off or the machine is shutting down, as against someone ending only Coffer. */
export async function isSessionEnding(): Promise<boolean> {
  const bus = systemBus();
  if (await bus.property<boolean>(MANAGER, 'PreparingForShutdown')) return true;
  if (!ownSession) return false;
  const sessionState = await bus.property<string>(
    { destination: LOGIND, path: ownSession, interface: SESSION },
    'State',
  );
  return sessionState === undefined || sessionState === 'closing';
}

/**
 * Calls `listener` at each lock, screen saver, suspend and logoff. Resolves with logind's object path for this session,
 * if there is one.
 */
export async function listenToSession(listener: (event: SessionEvent) => Promise<void>): Promise<string | undefined> {
  const system = systemBus();
  const delayed = { PrepareForSleep: 'suspend', PrepareForShutdown: 'logOff' } as const;
  for (const [member, event] of Object.entries(delayed)) {
    system.listen({ sender: LOGIND, interface: MANAGER.interface, member }, ([starting]) => {
      if (starting) void listener(event).finally(() => holdDelay(undefined));
      else holdDelay(delayWanted);
    });
  }
  for (const name of SCREEN_SAVERS) {
    sessionBus().listen({ interface: name, member: 'ActiveChanged' }, ([active]) => {
      if (active) void listener('screenSaver');
    });
  }
  sessionBus().listen({ interface: 'org.gnome.SessionManager', member: 'SessionOver' }, () => listener('logOff'));

  // At a slow logon a call can time out, and without the session neither a lock nor a logout would be noticed.
  for (let tries = 0; tries < 10 && !ownSession; tries++) ownSession = await findOwnSession();
  const path = ownSession;
  if (!path) return undefined;
  system.listen({ sender: LOGIND, path, interface: SESSION, member: 'Lock' }, () => listener('lock'));
  // A desktop that locks by itself does not ask logind to: it only reports that it has.
  system.listen(
    { sender: LOGIND, path, interface: 'org.freedesktop.DBus.Properties', member: 'PropertiesChanged' },
    ([, changed]) => {
      const properties = changed as [string, [unknown, [unknown]]][];
      const isLocked = properties.some(([name, [, [value]]]) => name === 'LockedHint' && value);
      if (isLocked) void listener('lock');
    },
  );
  system.listen({ sender: LOGIND, interface: MANAGER.interface, member: 'SessionRemoved' }, ([, removed]) => {
    if (removed === path) void listener('logOff');
  });
  return path;
}
